"""Runs the kernel: a pilot fixes the scheme, blocks of trials follow it, and their tallies become a Result."""

from mcrel.simulation.runner import Progress, simulate

__all__ = ["Progress", "simulate"]
