"""Takes the points from a table, and accounts for the rest."""
