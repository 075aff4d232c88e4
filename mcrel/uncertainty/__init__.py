"""Carries the uncertainty of a model's data through to its measure. docs/uncertainty.md gives the method."""

from mcrel.uncertainty.propagation import propagate
from mcrel.uncertainty.question import Question

__all__ = ["Question", "propagate"]
