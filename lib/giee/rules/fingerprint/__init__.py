"""What a step depends on: the code that it can reach, its parameters and its files."""
