"""Export: stored fields, regridded and assembled into variables, through a writer into files. It starts in `run`."""
