"""Semi-Classical Signal Analysis."""
