"""A lower bound on the price of every network: a relaxed problem, and multipliers that price its rows."""
