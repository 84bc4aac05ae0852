"""Iterative and direct solvers for fitting goals. They depend on operators, and on no geophysics."""
