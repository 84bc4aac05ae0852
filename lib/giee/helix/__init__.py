"""Filters of any dimension, wound onto one axis."""
