"""Whole jobs, which choose their own operators and run to convergence."""
