"""The parts of reading netCDF that the readers share."""
