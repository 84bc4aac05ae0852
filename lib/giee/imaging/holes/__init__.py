"""Whole jobs that fill the missing samples of a grid."""
