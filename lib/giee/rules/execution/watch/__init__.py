"""Watching, from inside a worker, what a job reads and writes."""
