"""Lists of designs, read and scored a chunk at a time."""
