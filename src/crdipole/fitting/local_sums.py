"""Events or local maps, reduced to the sums that `likelihood_local` needs."""

from functools import cache
from typing import NamedTuple

import numpy as np

from crdipole.data.counts import Counts, Data
from crdipole.data.events import CHUNK, Events, chunks
from crdipole.data.local_maps import SummedMaps, summed
from crdipole.data.points import with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.fitting.sums import by_sky, gram
from crdipole.sky.coordinates import Array, at_time_zero
from crdipole.sky.flux import LOCAL_TERMS, basis, rotation_of_basis, time_harmonics


class Margin(NamedTuple):
    """The distribution of the events over local direction, or over time, through U or T.

    `moments` is the weighted mean of U Uᵀ, and `of_squares` that with squared weights. `rows` are
    values of U, with their `shares` of the events: all values, or a sample of a long list's.
    """

    moments: Array
    of_squares: Array
    rows: Array
    shares: Array

    def divided_by(self, flux: Array) -> Array:
        """`moments` once each event is divided by its mean flux, which is `flux`·U."""
        change = self.shares / np.maximum(np.vecmat(flux, self.rows), 0.05) - self.shares
        return self.moments + gram(self.rows * change[..., None, :], self.rows)

    def spreads(self, flux: Array, factors: Array) -> Array:
        """For each row of `factors`, its mean times (U − Ū)(U − Ū)ᵀ, with events so divided."""
        shares = self.shares / np.maximum(np.vecmat(flux, self.rows), 0.05)
        centred = (self.rows - self.moments[..., :1])[..., None, :, :]
        return gram(centred * (factors * shares[..., None, :])[..., None, :], centred)


class LocalSums(NamedTuple):
    """The effective number of events, their two margins, and their mean of U Tᵀ."""

    events: float
    local: Margin
    time: Margin
    cross: Array


@cache
def coupling(quadrupole: bool) -> Array:
    """The derivative of P with respect to each parameter."""
    couples = np.einsum(
        "kl,lab,aj->kjb", LOCAL_TERMS, rotation_of_basis(), np.linalg.pinv(LOCAL_TERMS)
    )
    couples = np.pad(couples.round(12), [(0, 0), (1, 0), (0, 0)])
    return couples if quadrupole else np.ascontiguousarray(couples[:2, :3, :3])


def local_sums(data: Data, exposure: Exposure, quadrupole: bool) -> LocalSums:
    """The sums of one observatory."""
    if isinstance(data, Counts):
        maps = summed(data, exposure)
        return of_maps(maps, maps.terms, quadrupole)
    events = with_local_angles(data, exposure, "sidereal_time")
    sums = np.zeros(())
    for part in chunks(events):
        rows, w = _rows(part, quadrupole), part.weight
        both = gram(rows)[None] if w is None else np.array([gram(rows * w, rows), gram(rows * w)])
        sums = sums + both
    total, squares = sums[0].flat[0], sums[-1].flat[0]
    moments, of_squares = sums[0] / total, sums[-1] / squares
    if len(events) > CHUNK:
        part = events[:: 1 + len(events) // CHUNK]
        rows, w = _rows(part, quadrupole), part.weight
    shares = np.full(len(part), 1 / len(part)) if w is None else w / w.sum()
    u = slice(0, 7 if quadrupole else 3)
    t = slice(u.stop, None)
    local, time = (
        Margin(moments[..., at, at], of_squares[..., at, at], rows[..., at, :], shares)
        for at in (u, t)
    )
    return LocalSums(total**2 / squares, local, time, moments[..., u, t])


def _rows(events: Events, quadrupole: bool) -> Array:
    """U above T."""
    assert events.sidereal_time is not None
    time = time_harmonics(events.sidereal_time, quadrupole)
    start = at_time_zero(events.vectors, time[1], time[2])
    terms = np.tensordot(LOCAL_TERMS, basis(start), 1) if quadrupole else start[:2]
    return by_sky(np.concatenate([time[:1], terms, time]))


def of_maps(maps: SummedMaps, terms: Array, quadrupole: bool) -> LocalSums:
    """The sums of local maps, whose pixels have these eight `terms` f at sidereal time 0."""
    size, harmonics = (7, 5) if quadrupole else (3, 3)
    u = np.vstack([np.ones(terms.shape[1]), LOCAL_TERMS @ terms])[:size]
    t = maps.harmonics[:harmonics]

    def margin(rows: Array, sums: Array, squares: Array) -> Margin:
        shares = sums / sums.sum()
        return Margin(
            gram(rows * shares, rows), gram(rows * squares / squares.sum(), rows), rows, shares
        )

    total = maps.by_time[0].sum()
    return LocalSums(
        total**2 / maps.by_time[1].sum(),
        margin(u, *maps.coarse.sum(axis=1)),
        margin(t, *maps.by_time),
        gram(u, maps.harmonic_sums[:harmonics]) / total,
    )
