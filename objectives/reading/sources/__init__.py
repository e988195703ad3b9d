"""From a file or an object to grids of cells."""
