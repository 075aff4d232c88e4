"""Carries the uncertainty of a model's data through to its measure. docs/uncertainty.md gives the method."""

from mcrel.uncertainty.formulas import Question
from mcrel.uncertainty.propagation import propagate

__all__ = ["Question", "propagate"]
