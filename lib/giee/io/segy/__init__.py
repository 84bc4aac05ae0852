"""Reading and writing seismic traces as SEG-Y and Seismic Unix (SU) files."""
