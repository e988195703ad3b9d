"""Finds the table in a grid."""
