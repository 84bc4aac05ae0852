"""Whole jobs that fill the missing samples (NaN) of a grid, smoothly or with the texture around them."""
