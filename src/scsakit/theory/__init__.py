"""The mathematics: the kinetic operator, the constants and the reconstruction formula."""
