"""The problem's layout in memory, and the steps that both solvers take on it."""
