"""Whole jobs that make a map from scattered points, ship or satellite tracks, or wells."""
