"""What a worker does for ``scons challenge``: spoil the arrays of a figure, and see which its claim accepts."""
