"""What is written out, and the reading back of results and settings."""
