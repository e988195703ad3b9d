"""Ready study files and their data, run by name."""
