"""Preconditioners that keep the number of iterations from growing with the grid."""
