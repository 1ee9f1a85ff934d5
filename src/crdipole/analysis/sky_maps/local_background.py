"""The expectation where the local acceptance and the rate are both taken from the data.

Under isotropy an event's local direction and its sidereal time are independent, so the expected
counts are the product of the two distributions (Ahlers and others, 2016).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.sky_grid import RINGS, STEP, STEPS, Covariance
from crdipole.data.observation import LocalMaps, Observation
from crdipole.data.points import Points
from crdipole.fitting.sums import count_in
from crdipole.sky.coordinates import Array, angles, unit_vector


@dataclass(frozen=True)
class LocalCounts:
    """One observatory's counts on the sky, by local direction and by sidereal time.

    `by_direction` and `by_time` have a row of Σw and a row of Σw². `directions` are the local
    directions as equatorial vectors at sidereal time zero. `times` are the middles of the time
    bins, which are equal and fill the day, in degrees of local sidereal time.

    Where each ring of zenith angle has a rate of its own, `rings` has the first direction of each,
    and `by_ring` its Σw in each time bin. Only the first two harmonics of those rates are followed:
    they are all that the fit of a dipole or a quadrupole can feel.
    """

    sky: Array
    by_direction: Array
    directions: Array
    by_time: Array
    times: Array
    rings: Array | None = None
    by_ring: Array | None = None

    @classmethod
    def of(cls, seen: Observation, zenith_rings: bool) -> "LocalCounts":
        """From events with local angles or from local maps, with weights scaled by Σw/Σw²."""
        raw = _of_maps(seen) if isinstance(seen, LocalMaps) else _of_events(seen)
        scale = seen.weight_scale
        scales = np.array([[scale], [scale**2]])
        by_direction, by_time = raw.by_direction * scales, raw.by_time * scales
        own = cls(raw.sky * scale, by_direction, raw.directions, by_time, raw.times)
        if not zenith_rings or not isinstance(seen, LocalMaps):
            return own
        return replace(own, rings=seen.sums.rings, by_ring=seen.sums.by_time[0].T * scale)

    def expected(self, dipole: Array) -> Array:
        """The sky map of A R Φ, with the acceptance A and the rate R that match the data's sums."""
        # In direction i and time bin t, Φ = steady_i + Re(wave_i · turn_t).
        x, y, z = self.directions
        steady, wave = 1 + dipole[2] * z, (dipole[0] - 1j * dipole[1]) * (x + 1j * y)
        # A rising rate puts a bin's events late in it.
        rate, bins = self.by_time[0], len(self.times)
        late = _ratio(np.roll(rate, -1) - np.roll(rate, 1), 24 * rate).clip(-0.25, 0.25)
        turn = np.exp(1j * np.radians(self.times + late * 360 / bins)) * np.sinc(1 / bins)
        wave = wave / np.maximum(steady, abs(wave) + 1e-3)  # A takes up the steady part
        for _ in range(30):
            acceptance = self.by_direction[0] / (rate.sum() + (wave * (rate @ turn)).real)
            rate = self.by_time[0] / (acceptance.sum() + (turn * (acceptance @ wave)).real)
        terms = [
            (acceptance, rate),
            (acceptance * wave.real, rate * turn.real),
            (acceptance * wave.imag, -rate * turn.imag),
        ]
        mean = np.sum([self._map(a) @ grid.transits(self._day(r)) for a, r in terms], axis=0)
        if self.rings is None or self.by_ring is None:
            return mean
        left = self.by_ring - sum(np.outer(np.add.reduceat(a, self.rings), r) for a, r in terms)
        waves, maps = self._waves_of_rings
        return mean + np.tensordot(left @ waves / np.sqrt(self.by_ring.sum(axis=1))[:, None], maps)

    @cached_property
    def _waves_of_rings(self) -> tuple[Array, Array]:
        """Waves in time that are orthonormal over the events; and the sky map of each in each ring.

        A map is what the wave adds to the sky if it is one standard error stronger in that ring
        than in the others.
        """
        assert self.rings is not None
        counts, total = self.by_direction[0], self.by_time[0].sum()
        share, phases = self.by_time[0] / total, np.outer(np.radians(self.times), [1, 2])
        waves = np.hstack([np.cos(phases), np.sin(phases)])
        waves -= share @ waves
        variances, axes = np.linalg.eigh(waves.T * share @ waves)
        waves = waves @ (axes[:, variances > 1e-6] / np.sqrt(variances[variances > 1e-6]))
        ring, sizes = self.rings.searchsorted(np.arange(len(counts)), "right") - 1, []
        for number, events in enumerate(np.add.reduceat(counts, self.rings)):
            sizes.append(self._map(counts * ((ring == number) / events - 1 / total)) * events**0.5)
        transits = np.array([grid.transits(self._day(share * wave)) for wave in waves.T])
        return waves, np.array(sizes)[:, None] @ transits

    def timing_chi2(self) -> float:
        """Roughly, the χ² that jumps of the rate within time bins add to a dipole of size 1."""
        rate = self.by_time[0]
        jumps = np.diff(np.pad(rate, 2, "wrap"), 4) / 3  # a smooth rate leaves almost none
        late = _ratio(jumps, 12 * rate).clip(-0.25, 0.25)
        return float(rate @ (late * 2 * np.pi / len(rate)) ** 2)

    def reference(self) -> Array:
        """The sky map of A R, where these are fitted together with a free flux.

        A large pattern raises the rate while it is overhead, so the isotropic expectation takes
        up part of it: about half of a dipole. The iteration of Ahlers and others (2016) restores
        that part. The flux is smoothed over some 100 events, or it would follow single ones.
        """
        by_cell, by_step = self._map(self.by_direction[0]), self._day(self.by_time[0])
        times = grid.transits(np.arange(STEPS)).ravel()
        rate, flux = by_step, np.ones((RINGS, STEPS))
        radius = grid.radius_for_100_events(self.expected(np.zeros(3)))
        for _ in range(300):
            acceptance = _ratio(by_cell, flux @ grid.transits(rate).T)
            rate = _ratio(by_step, np.bincount(times, (acceptance.T @ flux).ravel()))
            reference = acceptance @ grid.transits(rate)
            excess, mean = grid.top_hat(np.array([self.sky - reference, reference]), radius)
            # One more event in each circle keeps the flux positive, and finite where it is empty.
            before, flux = flux, 1 + excess / (mean + 1)
            # The flux's dependence on declination is unknown, so each ring's mean is set to 1.
            seen = mean > 1e-9 * mean.max()
            flux /= 1 + _ratio((seen * (flux - 1)).sum(axis=1), seen.sum(axis=1))[:, None]
            if (reference * ((flux - before) ** 2 - 1e-8 * (flux - 1) ** 2)).sum() <= 0:
                break
        return reference

    def covariance(self, power: int) -> Covariance:
        """That of the sky map less its expectation, from the sums of this power of the weights.

        An event adds w (g − ḡ_direction − ḡ_time + ḡ) to the excess in a map g, where the means
        are over the events of its local direction, over those of its time, and over all.
        """
        total, size = self.by_time[0].sum(), self.by_time[power - 1].sum()
        acceptance, rate = self._map(self.by_direction[0]) / total, self._day(self.by_time[0])
        spread, pace = self._map(self.by_direction[power - 1]), self._day(self.by_time[power - 1])
        transits, paced = grid.transits(rate / total), grid.transits(pace / size)

        # A local direction sweeps one ring, so fixing its count ties only that ring's cells.
        ties, others = np.zeros((RINGS, STEPS, STEPS)), paced - transits / 2
        for ring in np.flatnonzero(spread.any(axis=1)):
            tied = transits.T @ (spread[ring, :, None] * others)
            ties[ring] -= tied + tied.T

        live = np.flatnonzero(pace)
        hour = (live[:, None] - np.arange(STEPS)) % STEPS
        u, v = (
            np.array([one[:, steps] for steps in hour]) - one @ transits
            for one in (acceptance, spread / size - acceptance / 2)
        )
        v *= pace[live, None, None]
        if self.rings is not None:
            maps = self._waves_of_rings[1].reshape(-1, RINGS, STEPS)
            u, v = np.concatenate([u, maps]), np.concatenate([v, maps * (size / total / 2)])
        return Covariance(spread @ paced, u, v, ties)

    def _map(self, values: Array) -> Array:
        return grid.histogram(*_hour_cells(self.directions), values)

    def _day(self, values: Array) -> Array:
        return np.bincount(grid.step_of(self.times), values, STEPS)


def _ratio(counts: Array, divisor: Array) -> Array:
    return counts / np.where(divisor > 0, divisor, 1)


def _hour_cells(directions: Array) -> tuple[Array, Array]:
    """The ring, and the hour angle in whole steps."""
    sine = directions[2] / np.linalg.norm(directions, axis=0)
    return grid.ring_of(sine), grid.step_of(STEP / 2 - angles(directions)[0])


def _of_events(seen: Observation) -> LocalCounts:
    def sums(points: Points) -> list[Array]:
        (ring, ra), time = grid.cell_of(points.vectors), grid.step_of(points.sidereal_time)
        both = points.weight, points.squares
        by_cell = [grid.histogram(ring, (time - ra) % STEPS, w) for w in both]
        by_time = [count_in(time, STEPS, w)[0] for w in both]
        return [grid.histogram(ring, ra, points.weight), np.array(by_cell), np.array(by_time)]

    sky, by_cell, by_time = seen.points.sum(sums)
    directions = unit_vector(-STEP * np.arange(STEPS), grid.LATITUDES[:, None])
    filled = by_cell[0] > 0
    return LocalCounts(sky, by_cell[:, filled], directions[:, filled], by_time, grid.LONGITUDES)


def _of_maps(seen: LocalMaps) -> LocalCounts:
    counts, exposure = seen.data, seen.exposure
    cubes = (counts.values, counts.values if counts.squares is None else counts.squares)
    by_pixel, by_time = (np.array([c.sum(axis, dtype=float) for c in cubes]) for axis in (0, 1))
    filled = by_pixel[0] > 0
    directions = seen.sums.terms[:3]  # the mean of each pixel's events, which is not its centre
    bins = len(counts.values)
    times = (np.arange(bins) + 0.5) * 360 / bins + (exposure.longitude or 0)
    ring, hour = _hour_cells(directions)
    sky = np.zeros((RINGS, STEPS))
    for values, time in zip(counts.values, grid.step_of(times), strict=True):
        sky += grid.histogram(ring, (time - hour) % STEPS, values[filled])
    return LocalCounts(sky, by_pixel[:, filled], directions, by_time, times)
