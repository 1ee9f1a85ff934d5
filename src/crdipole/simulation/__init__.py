"""Simulated skies, and forecasts."""

from crdipole.simulation.skies import simulate as simulate
