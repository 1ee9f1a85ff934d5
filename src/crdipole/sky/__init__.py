"""Directions, pixels and the flux."""
