"""What one cell says: a name, a number, a flag, the parts of a date."""
