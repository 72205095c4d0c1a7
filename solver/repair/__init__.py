"""Mending a timetable with the fewest changes. docs/solver.md explains the method. It needs no compiled code."""

from solver.repair.terms import Fixed
from solver.repair.ways import Change, Help, Repair, Way, find_repairs

__all__ = ["Change", "Fixed", "Help", "Repair", "Way", "find_repairs"]
