"""How the skies of each ensemble are divided among jobs. No choice made here changes a result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crdipole.errors import InputError
from crdipole.study.jobs.plan import Plan, Point
from crdipole.study.jobs.recipes import exposure_recipe, recipe
from crdipole.study.jobs.records import Records
from crdipole.study.jobs.resources import require_few_jobs, seconds_a_sky
from crdipole.study.settings import Fitting, Gathering, MethodCall, Skies

BATCH_SIZE = 100
# A scenario of more skies gets batches of about this much work, or Snakemake's own work on each
# job would outweigh the fits.
MANY_SKIES, LOCAL_SECONDS = 100_000, 3


@dataclass(frozen=True)
class SharedJob:
    """Methods that one job runs together on each batch of these points, to draw a sky only once."""

    methods: tuple[str, ...]
    points: tuple[str, ...]


@dataclass(frozen=True)
class PackedJob:
    """Small points of one scenario, each a single batch, that one cluster job works through.

    It fits them with these methods, and first draws and stores their skies if `stores_skies`.
    """

    methods: tuple[str, ...]
    points: tuple[str, ...]
    stores_skies: bool


@dataclass(frozen=True)
class Division:
    """The batch size of each point, and the jobs that do more than one method or one point."""

    sizes: Mapping[str, int]
    shared: tuple[SharedJob, ...] = ()
    packed: tuple[PackedJob, ...] = ()


class Batches:
    """The batches of a plan. Each is named for its first sky.

    Args:
        plan: What the config asks for.
        scripts: The folder of the workflow's scripts.
        records: Those of the results that are there already.
        job_seconds: On a cluster, how long a job should last. Otherwise 0.
        division: That of the run which this process is a part of, if it has been made.
    """

    def __init__(
        self,
        plan: Plan,
        scripts: Path,
        records: Records,
        job_seconds: int = 0,
        division: Division | None = None,
    ) -> None:
        self._plan, self._scripts, self._records = plan, scripts, records
        self._exposures: dict[str, str] = {}
        if division is None:
            sizes: dict[str, int] = {}
            for points in plan.scenarios.values():
                many = sum(point.ensemble.skies.count for point in points) > MANY_SKIES
                seconds = job_seconds or many * LOCAL_SECONDS
                sizes |= {point.folder: self._size(point, seconds) for point in points}
            require_few_jobs(plan, sizes)
            packed = tuple(self._packed(sizes, job_seconds)) if job_seconds else ()
            taken = {folder for job in packed for folder in job.points}
            left = {folder: size for folder, size in sizes.items() if folder not in taken}
            division = Division(sizes, self._shared(left, even_if_kept=job_seconds > 0), packed)
        self.division = division

    def names(self, point: Point) -> list[str]:
        """A point's batches."""
        firsts = range(0, point.ensemble.skies.count, self.division.sizes[point.folder])
        return [f"{first:07d}" for first in firsts]

    def skies(self, folder: str, batch: str) -> Skies:
        """The skies of one batch of the point that has this folder."""
        skies, first = self._plan.points[folder].ensemble.skies, int(batch)
        size = self.division.sizes[folder]
        if first % size or first >= skies.count or batch != f"{first:07d}":
            raise InputError(f"{folder} has no batch {batch}.")
        return _part(skies, first, size)

    def fitting(self, folder: str, batch: str, methods: Sequence[str]) -> Fitting:
        """The fits of one batch by the methods of these names."""
        ensemble = self._plan.points[folder].ensemble
        calls = {call.name: call for call in ensemble.methods}
        if not calls.keys() >= set(methods):
            raise InputError(f"{folder} is not fitted with {', '.join(methods)}.")
        chosen = tuple(calls[name] for name in methods)
        return Fitting(self.skies(folder, batch), ensemble.sites, chosen)

    def digest(self, skies: Skies, sites: tuple[str, ...], call: MethodCall | None) -> str:
        """That of stored skies, or of one method's fits, whether or not their skies are stored."""
        for name in set(sites) - self._exposures.keys():
            site = self._plan.sites[name].settings()
            self._exposures[name] = exposure_recipe(self._scripts, site).digest({})
        if call is None:
            own = recipe(self._scripts / "simulate.py", skies)
        else:
            fitting = Fitting(skies, sites, (call,))
            own = recipe(self._scripts / "reconstruct.py", fitting, [call.method])
        return own.digest({"exposures": [self._exposures[name] for name in sites]})

    def fits_files(self, point: Point) -> Iterator[str]:
        """A point's files of fits, method by method."""
        for call in point.ensemble.methods:
            for batch in self.names(point):
                yield f"results/scenarios/{point.folder}/fits/{call.name}/{batch}.npy"

    def gathering(self, scenario: str) -> Gathering:
        """What the job that summarises a scenario needs to know of it."""
        points = self._plan.scenarios[scenario]
        ensembles = tuple(point.ensemble for point in points)
        return Gathering(ensembles, tuple(len(self.names(point)) for point in points))

    def _file(self, point: Point, call: MethodCall | None, first: int) -> str:
        kind = f"fits/{call.name}" if call else "skies"
        return f"{self._records.results}/scenarios/{point.folder}/{kind}/{first:07d}.npy"

    def _is_current(self, point: Point, call: MethodCall | None, first: int, size: int) -> bool:
        file, ensemble = self._file(point, call, first), point.ensemble
        return Path(file).exists() and self._records.is_current(
            file, self.digest(_part(ensemble.skies, first, size), ensemble.sites, call)
        )

    def _size(self, point: Point, job_seconds: int) -> int:
        """Unless the config sets it, the size that spares the fits which are there already."""
        if point.batch_size:
            return point.batch_size
        skies, methods = point.ensemble.skies, point.ensemble.methods
        size = BATCH_SIZE
        if job_seconds:
            size = max(1, int(float(f"{job_seconds / seconds_a_sky(skies, len(methods)):.1g}")))
        for call in methods:
            with suppress(OSError, ValueError, EOFError):
                before = len(np.load(self._file(point, call, 0), mmap_mode="r"))
                last = (skies.count - 1) // before * before
                needed = [0] if before > size else [0, last]
                if all(self._is_current(point, call, first, before) for first in needed):
                    return before
        return size

    def _shared(self, sizes: Mapping[str, int], even_if_kept: bool) -> tuple[SharedJob, ...]:
        """Methods share jobs only if they lack the same batches, so nothing current is redone."""
        points = defaultdict(list)
        for folder, size in sizes.items():
            point = self._plan.points[folder]
            if len(point.ensemble.methods) > 1 and (even_if_kept or not point.keep_skies):
                lacking = defaultdict(list)
                firsts = range(0, point.ensemble.skies.count, size)
                for call in point.ensemble.methods:
                    stale = tuple(i for i in firsts if not self._is_current(point, call, i, size))
                    lacking[stale].append(call.name)
                for stale, methods in lacking.items():
                    if stale and len(methods) > 1:
                        points[tuple(methods)].append(point.folder)
        return tuple(SharedJob(methods, tuple(folders)) for methods, folders in points.items())

    def _packed(self, sizes: Mapping[str, int], job_seconds: int) -> Iterator[PackedJob]:
        """Points share jobs only if they lack the same files."""
        for points in self._plan.scenarios.values():
            lacking = defaultdict(list)
            for point in points:
                size, calls = sizes[point.folder], point.ensemble.methods
                if point.batch_size is None and size >= point.ensemble.skies.count:
                    stores = point.keep_skies and not self._is_current(point, None, 0, size)
                    stale = [
                        c.name for c in calls if stores or not self._is_current(point, c, 0, size)
                    ]
                    lacking[tuple(stale), stores].append(point)
            for (methods, stores), alike in lacking.items():
                jobs, seconds = defaultdict(list), 0.0
                for point in alike if methods else ():
                    jobs[seconds // job_seconds].append(point.folder)
                    skies = point.ensemble.skies
                    seconds += skies.count * seconds_a_sky(skies, len(methods))
                yield from (PackedJob(methods, tuple(folders), stores) for folders in jobs.values())


def _part(skies: Skies, first: int, size: int) -> Skies:
    return replace(skies, first=first, count=min(size, skies.count - first))
