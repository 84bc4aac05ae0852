"""Grids, and the files that hold them."""
