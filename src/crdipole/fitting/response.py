"""TEMPORARY."""

from crdipole.fitting.shifts import *  # noqa: F403
