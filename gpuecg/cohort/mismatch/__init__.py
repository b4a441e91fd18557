"""The symbolic mismatch between the patients of runs, and their clusters."""
