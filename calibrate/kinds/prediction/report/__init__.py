"""A prediction's report."""
