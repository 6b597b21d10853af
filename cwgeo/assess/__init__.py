"""Judging plans apart from any solver: checks, pass rates, causes of infeasibility, frontiers."""
