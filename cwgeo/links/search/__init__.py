"""Plans and bounds at sizes that a solver alone cannot reach."""
