"""From bytes to a table of cells, for each format."""
