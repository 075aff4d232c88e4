"""Exact solutions by Markov chains and decision diagrams. Shares no stepping code with the kernel."""

from mcrel.exact.solver import solve, solve_tops
from mcrel.exact.static_tree import CutSet, Importance, StaticTree, TreeFunction

__all__ = ["CutSet", "Importance", "StaticTree", "TreeFunction", "solve", "solve_tops"]
