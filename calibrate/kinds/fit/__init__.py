"""The machinery of a fit, from its plan to its stored answer."""
