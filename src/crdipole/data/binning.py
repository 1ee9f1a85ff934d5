"""TEMPORARY."""

from crdipole.data.local_maps import *  # noqa: F403
