"""Solvers that factorize a matrix, for problems small or sparse enough to allow it."""
