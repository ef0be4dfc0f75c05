"""From cells to a problem. What a heading means is decided in `headings`."""
