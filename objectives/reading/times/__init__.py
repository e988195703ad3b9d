"""From a column of cells to times."""
