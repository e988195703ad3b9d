"""The posterior: which parameters the data allow, for a model without a likelihood."""
