"""What every kind of study shares: its folder, its workers and its life cycle."""
