"""Plans on past cases: how they are made, what backs their value, and their schedule."""
