"""TEMPORARY."""

from crdipole.data.counts import Data


def rests_on_years(data: Data) -> bool:
    return bool(data.dates.steady)
