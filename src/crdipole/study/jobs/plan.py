"""From a checked config to the settings of each job: plain data, and only what that job uses."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from crdipole.errors import InputError, nearest
from crdipole.io.download import sha256_of
from crdipole.study.config import Config
from crdipole.study.config.checking import checked
from crdipole.study.config.scenarios import Scenario, with_setting
from crdipole.study.config.sites import Site

MOST_POINTS = 2000
Settings = dict[str, Any]
_checksum = cache(sha256_of)


@dataclass(frozen=True)
class Point:
    """One ensemble: a scenario, or one point of its grid. `folder` is below results/scenarios."""

    folder: str
    varied: Settings
    exposures: list[str]
    skies: int
    batch_size: int
    keep_skies: bool
    draw: Settings  # all that its skies depend on, beside the exposures
    methods: dict[str, Settings]
    towards: tuple[float, float] | None

    @property
    def events(self) -> int:
        """In one sky."""
        return sum(self.draw["events"])

    def batches(self) -> list[str]:
        """Each is named for its first sky."""
        return [f"{first:07d}" for first in range(0, self.skies, self.batch_size)]

    def batch(self, name: str) -> Settings:
        """The skies of one batch."""
        first = int(name)
        return {**self.draw, "first": first, "count": min(self.batch_size, self.skies - first)}


class Plan:
    """What a config asks for. Making one raises an `InputError` for any fault in the config."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.config = config = checked(Config, given)
        self.sites = dict(config.sites)  # and those that `vary` derives from them
        self.scenarios = {
            name: self._points(name, scenario)
            for name, scenario in config.scenarios.items()
            if config.only is None or name in config.only
        }
        self.points = {p.folder: p for points in self.scenarios.values() for p in points}
        self.datasets = {
            name: self._dataset(name)
            for name in config.datasets
            if config.only is None or name in config.only
        }
        self.roles = {role: name for role, name in config.paper if name in self.scenarios}
        for name in config.calibration.sites:
            self._site(name, "calibration.sites")

    def site(self, name: str) -> Settings:
        """A site's settings, with the checksum of any file that they name."""
        return _with_checksums(self.sites[name])

    def drawn_sites(self) -> list[str]:
        """The named sites that the scenarios use."""
        used = {name for point in self.points.values() for name in point.exposures}
        return sorted(used & self.config.sites.keys())

    def summary(self, name: str) -> Settings:
        """What the summary of a scenario needs to know of it."""
        keys = ("varied", "exposures", "skies", "draw", "methods", "towards")
        points = [
            {key: getattr(point, key) for key in keys} | {"batches": len(point.batches())}
            for point in self.scenarios[name]
        ]
        return {"points": points}

    def example(self, name: str) -> Settings | None:
        """How to fit a scenario's first sky for Figures 1 and 2, if the paper's method is run."""
        point = self.scenarios[name][0]
        entry = point.methods.get("chi2_rayleigh")
        if point.varied or not entry or entry["method"] != "chi2_rayleigh":
            return None
        return None if "quadrupole" in entry["options"] else {**point.draw, **entry}

    def _site(self, name: str, key: str) -> Site:
        if name not in self.config.sites:
            raise InputError(
                f"{key}: there is no site '{name}'. {nearest(name, self.config.sites)} "
                "A new site goes under sites."
            )
        return self.config.sites[name]

    def _points(self, name: str, scenario: Scenario) -> list[Point]:
        key = f"scenarios.{name}"
        if (size := math.prod(map(len, scenario.vary.values()))) > MOST_POINTS:
            raise InputError(f"{key}.vary: {size:,} points are too many. Keep to {MOST_POINTS:,}.")
        base = scenario.model_dump(exclude_unset=True, exclude={"vary"})
        place = (key, "vary") if scenario.vary else (key,)
        points = []
        for values in product(*scenario.vary.values()):
            chosen = dict(zip(scenario.vary, values, strict=True))
            of_site = {k[5:]: v for k, v in chosen.items() if k.startswith("site.")}
            own = {k: v for k, v in chosen.items() if not k.startswith("site.")}
            here = checked(Scenario, _with_settings(base, own), *place)
            exposures = []
            for site_name in here.site:
                site = self._site(site_name, f"{key}.site")
                if of_site:
                    changed = _with_settings(site.model_dump(exclude_unset=True), of_site)
                    site = checked(Site, changed, *place, "site")
                    site_name = f"{site_name}.{_digest(site.model_dump())}"
                    self.sites[site_name] = site
                exposures.append(site_name)
            varied = {
                k: _label(site.model_dump(), k[5:])
                if k not in own
                else _label(here.model_dump(), k)
                for k in chosen
            }
            points.append(self._point(name, here, varied, exposures))
        if len({point.folder.lower() for point in points}) < len(points):
            raise InputError(f"{key}.vary: a value is listed twice. Remove one.")
        return points

    def _point(self, name: str, here: Scenario, varied: Settings, exposures: list[str]) -> Point:
        axis = here.dipole or here.quadrupole
        towards = None if not axis or axis.ra is None or axis.dec is None else (axis.ra, axis.dec)
        methods = {}
        for entry in here.methods:
            call = entry.call(here.fit_quadrupole)
            if entry.true_axis:
                call["options"]["axis"] = towards
            sites = [i for i, site in enumerate(here.site) if entry.only_site in (None, site)]
            methods[entry.name] = {**call, "sites": sites, "ignore_uptime": entry.ignore_uptime}
        folder = "__".join(f"{key}_{value}" for key, value in varied.items())
        if not re.fullmatch(r"[\w.+-]{0,120}", folder, re.ASCII):
            folder = _digest(varied)
        return Point(
            folder=f"{name}/points/{folder}" if varied else name,
            varied=varied,
            exposures=exposures,
            skies=here.skies,
            batch_size=here.batch_size or self.config.batch_size,
            keep_skies=self.config.keep_skies if here.keep_skies is None else here.keep_skies,
            draw={
                "seed": self.config.seed,
                "scenario": name,
                "events": here.events * (len(here.site) // len(here.events)),
                "flux": here.flux().parameters,
            },
            methods=methods,
            towards=towards,
        )

    def _dataset(self, name: str) -> Settings:
        dataset = self.config.datasets[name]
        return {
            "lists": [self._list(part) for part in dataset.combine or [name]],
            "methods": {m.name: m.call(dataset.fit_quadrupole) for m in dataset.methods},
            **dataset.model_dump(include={"energy_bins", "frame", "smoothing"}),
        }

    def _list(self, name: str) -> Settings:
        dataset, key = self.config.datasets[name], f"datasets.{name}"
        site = self._site(dataset.site or "", f"{key}.site").model_dump(exclude_unset=True)
        band = dataset.model_dump(include={"min_zenith", "max_zenith"}, exclude_none=True)
        path, sha256 = dataset.path, (dataset.sha256 or "").lower()
        if path is None:
            last = PurePosixPath(urlsplit(dataset.url or "").path).name
            file = re.sub(r"[^A-Za-z0-9_.-]", "_", last).lstrip(".")[-100:] or "events"
            path = f"results/downloads/{_digest({'sha256': sha256})}/{file}"
        elif sha256 and sha256 != _checksum(path):
            raise InputError(
                f"{key}.sha256: {path} has the checksum {_checksum(path)}. It is another file, or "
                "has changed; fetch it again, or correct the key."
            )
        return {
            "path": path,
            "sha256": sha256 or _checksum(path),
            "site": _with_checksums(checked(Site, site | band, key)),
            **dataset.model_dump(include={"url", "columns", "units", "azimuth", "cut"}),
        }


def _with_checksums(site: Site) -> Settings:
    file = site.table or (site.uptime.file if site.uptime else None)
    return {**site.model_dump(), "sha256": file and _checksum(file)}


def _with_settings(settings: Settings, changes: Settings) -> Settings:
    return reduce(lambda so_far, change: with_setting(so_far, *change), changes.items(), settings)


def _label(settings: Any, key: str) -> Any:
    """A varied setting as the check has read it: a number, or else text."""
    for word in key.split("."):
        settings = settings[word]
    if isinstance(settings, list) and len(settings) == 1:
        return settings[0]
    if isinstance(settings, dict):
        settings = {name: value for name, value in settings.items() if value is not None}
    return settings if isinstance(settings, int | float | str) else json.dumps(settings)


def _digest(settings: Settings) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
