"""What a problem is, and its validation. No JAX, no files."""
