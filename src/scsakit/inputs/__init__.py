"""The edge of the library: checks, axes, units and gaps, shared by all public functions."""
