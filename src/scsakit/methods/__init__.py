"""The methods as filters of blocks, how their settings are found, and how they are run."""
