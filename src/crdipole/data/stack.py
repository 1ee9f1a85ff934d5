"""TEMPORARY."""

from crdipole.data.points import *  # noqa: F403
