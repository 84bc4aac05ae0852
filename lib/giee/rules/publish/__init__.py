"""What a reader sees: the pictures and the gallery."""
