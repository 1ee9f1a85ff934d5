"""TEMPORARY."""

from crdipole.data.precession import *  # noqa: F403
