"""What every other part rests on: the space, constraints, seeds, failures and errors."""
