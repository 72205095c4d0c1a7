"""The default method: what is annealed, when, and on which thread. See docs/solver.md."""
