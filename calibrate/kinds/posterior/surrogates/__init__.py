"""Stand-ins for the likelihood, fitted to simulations."""
