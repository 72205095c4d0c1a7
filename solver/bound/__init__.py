"""How much shorter a plan could be at most, and for a small problem the proof that it cannot be."""

from solver.bound.run import BOUND_SECONDS, lower_bound

__all__ = ["BOUND_SECONDS", "lower_bound"]
