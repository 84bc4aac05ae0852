"""Phase unwrapping: recovering a continuous phase from angles that are known only modulo 2π."""
