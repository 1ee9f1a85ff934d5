"""TEMPORARY."""

from crdipole.data.selection import *  # noqa: F403
