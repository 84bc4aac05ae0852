"""Choosing the weight of a regularizer, and measuring what it costs in resolution."""
