"""From bytes to cells: encodings, delimiters, workbooks, numbers and units."""
