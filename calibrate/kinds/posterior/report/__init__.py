"""A posterior's report."""
