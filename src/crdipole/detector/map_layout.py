"""TEMPORARY."""

from crdipole.detector.pixels import *  # noqa: F403
