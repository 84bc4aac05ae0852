"""Filters of any dimension, applied along the flattened grid (the helix): convolution, division and estimation."""
