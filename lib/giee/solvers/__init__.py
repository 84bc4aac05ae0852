"""Iterative solvers. They know operators, and no geophysics."""
