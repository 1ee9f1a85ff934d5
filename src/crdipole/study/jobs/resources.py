"""What a plan will cost: the whole study's jobs and disk, and each job's memory and time."""

import math
import shutil
from pathlib import Path

from crdipole.errors import InputError
from crdipole.study.jobs.plan import Plan, Point

MOST_JOBS = 50_000
SKY_BYTES = 16  # an event
FIT_BYTES = 700  # a sky and method, in its batch and in fits.csv


def require_room(plan: Plan, results: Path) -> None:
    """Refuse a study of too many jobs, or one that the disk under `results` cannot hold."""
    if not plan.scenarios:
        return
    jobs = {name: sum(map(_jobs, points)) for name, points in plan.scenarios.items()}
    if (total := sum(jobs.values())) > MOST_JOBS:
        name = max(jobs, key=jobs.__getitem__)
        enough = int(float(f"{plan.scenarios[name][0].batch_size * total / 2000:.1g}"))
        raise InputError(
            f"scenarios.{name}: the study would take {total:,} jobs, and the limit is "
            f"{MOST_JOBS:,}. Raise batch_size to {enough:,} or so, which changes no result, or "
            "lower skies."
        )
    sizes = {name: sum(map(_bytes, points)) for name, points in plan.scenarios.items()}
    free = shutil.disk_usage(results if results.exists() else results.absolute().parent).free
    if sum(sizes.values()) <= free:
        return
    for name in sizes:  # what is there already will be kept or replaced
        there = (results / "scenarios" / name).rglob("*")
        sizes[name] = max(0, sizes[name] - sum(f.stat().st_size for f in there if f.is_file()))
    if (needed := sum(sizes.values())) > free:
        name = max(sizes, key=sizes.__getitem__)
        kept = any(point.keep_skies for point in plan.scenarios[name])
        raise InputError(
            f"scenarios.{name}: the study needs {needed / 1e9:,.2f} GB more of the disk, and "
            f"{free / 1e9:,.2f} GB are free. "
            f"{'Set keep_skies: false, or lower' if kept else 'Free some space, or lower'} skies."
        )


def _jobs(point: Point) -> int:
    return -(-point.skies // point.batch_size) * (len(point.methods) + point.keep_skies)


def _bytes(point: Point) -> int:
    sky = SKY_BYTES * point.events * point.keep_skies
    return point.skies * (sky + FIT_BYTES * len(point.methods))


def resources(attempt: int, events: float = 0, skies: float = 1) -> dict[str, int]:
    """Megabytes and minutes for a job that handles `skies` of `events` each, one at a time.

    They are some five times what the slowest method takes, and double with each attempt.
    """
    megabytes = 600 + 1e-4 * events + 2e-3 * skies
    minutes = 5 + skies * (0.01 + 1e-6 * events) / 60
    growth = 2 ** (attempt - 1)
    return {"mem_mb": math.ceil(megabytes) * growth, "runtime": math.ceil(minutes) * growth}
