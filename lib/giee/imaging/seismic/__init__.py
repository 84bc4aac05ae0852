"""Whole jobs on seismic traces: dips, velocities, multiples and waveforms."""
