"""Simulated skies."""

from crdipole.simulation.skies import MOST_COUNTS, MOST_EVENTS, simulate

__all__ = ["MOST_COUNTS", "MOST_EVENTS", "simulate"]
