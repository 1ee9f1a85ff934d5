"""Sums over events, Newton's steps, and the result of a fit."""
