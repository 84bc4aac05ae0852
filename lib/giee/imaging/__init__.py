"""Whole jobs: functions from data to an answer, which choose their own operators and solver.

The folders hold the jobs by subject: ``maps``, ``holes``, ``phase`` and ``seismic``. The modules hold what they share.
"""
