"""A paper's PDF, and its archive for a journal: the values that it prints, its LaTeX package, and running LaTeX."""
