"""Study files: one module for each table."""
