"""The graph of data sets, steps and figures that the SConscripts declare."""
