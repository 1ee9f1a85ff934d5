"""The modules of earlier releases that have moved, importable under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# An old module, and the modules that now hold its contents.
MOVED = {
    "acceptance": "detector.acceptance",
    "acceptance_checks": "checks.acceptance",
    "acceptance_means": "checks.acceptance",
    "analysis.background": "analysis.sky_maps.background",
    "analysis.beyond_dipole": "analysis.sky_maps.beyond_dipole",
    "analysis.lists": "analysis.observatory",
    "analysis.local_background": "analysis.sky_maps.local_background",
    "analysis.maps": "analysis.sky_maps.smoothing",
    "analysis.notebook": "analysis.words.notebook",
    "analysis.power_spectrum": "analysis.sky_maps.power_spectrum",
    "analysis.precession": "data.precession",
    "analysis.quadratic_forms": "analysis.sky_maps.quadratic_forms",
    "analysis.sky_grid": "analysis.sky_maps.sky_grid",
    "analysis.spherical_harmonics": "analysis.sky_maps.spherical_harmonics",
    "analysis.tables": "analysis.words.tables",
    "analysis.text": "analysis.words.text",
    "analysis.views": "analysis.figure_data",
    "analysis.zenith": "checks.acceptance",
    "axis_histogram": "fitting.axis_histogram",
    "checks.acceptance_means": "checks.acceptance",
    "checks.local_cells": "checks.goodness",
    "checks.scatter": "checks.goodness",
    "columns": "fitting.columns",
    "coordinates": "sky.coordinates",
    "counts": "data.counts detector.pixels",
    "data.binning": "reading.binning",
    "data.equinox": "data.precession",
    "data.field_of_view": "data.selection",
    "data.map_coverage": "data.selection",
    "data.orbit": "sky.orbit",
    "data.polar_maps": "data.map_values",
    "data.stack": "data.points",
    "detector.map_layout": "detector.pixels",
    "downtime_weights": "fitting.downtime_weights",
    "efficiency": "detector.efficiency",
    "estimate": "fitting.estimate",
    "event_binning": "reading.binning",
    "event_sums": "fitting.older_methods fitting.sums fitting.expectation",
    "events": "data.events",
    "exposure": "detector.exposure",
    "field_of_view": "data.selection",
    "fitting.interface": "fitting.method_decorator",
    "fitting.newton": "fitting.maximum",
    "fitting.one_sky": "fitting.older_methods",
    "fitting.response": "fitting.shifts",
    "fitting.score": "fitting.maximum",
    "flux": "sky.flux",
    "healpix": "sky.healpix",
    "intervals": "fitting.intervals",
    "io.agreement": "reading.fields.conventions",
    "io.angles": "reading.fields.quantities",
    "io.cells": "reading.table.cells",
    "io.event_list": "reading.event_list io.simulated_list",
    "io.fields": "reading.options",
    "io.fits": "io.fit_records",
    "io.formats": "reading.table.formats",
    "io.horizon": "reading.fields.conventions",
    "io.layout": "reading.table.text_table",
    "io.names": "reading.fields.names",
    "io.opening": "reading.table.opening",
    "io.quantities": "reading.fields.quantities",
    "io.screening": "reading.fields.screening",
    "io.selection": "reading.fields.names",
    "io.site_settings": "reading.site_settings",
    "io.site_tables": "reading.site_tables",
    "io.text_table": "reading.table.text_table",
    "io.threads": "reading.table.cells",
    "io.times": "reading.fields.times",
    "io.units": "reading.fields.names",
    "local": "data.points",
    "local_angles": "data.points",
    "local_maps": "data.local_maps",
    "map_coverage": "data.selection",
    "methods._doubts": "checks.warnings",
    "methods._downtime": "fitting.downtime_weights",
    "methods._goodness": "checks.goodness",
    "methods._histogram": "fitting.axis_histogram",
    "methods._likelihoods": "fitting.maximum",
    "methods._local_cells": "checks.goodness",
    "methods._local_sums": "fitting.local_sums",
    "methods._moments": "fitting.older_methods fitting.sums fitting.expectation",
    "methods._newton": "fitting.maximum",
    "methods._view": "data.selection",
    "methods._warnings": "checks.warnings",
    "pixels": "detector.pixels",
    "planning": "study.forecast",
    "precession": "data.precession",
    "probability": "fitting.probability",
    "reading.accounts": "reading.files",
    "reading.fields.angles": "reading.fields.quantities",
    "reading.fields.dates": "reading.fields.event_times",
    "reading.fields.energies": "reading.fields.quantities",
    "reading.fields.equinox": "reading.fields.conventions",
    "reading.fields.horizon": "reading.fields.conventions",
    "reading.fields.selection": "reading.fields.names",
    "reading.fields.time_scales": "reading.fields.times",
    "reading.fields.units": "reading.fields.names",
    "reading.one_list": "reading.event_list",
    "reading.table.astronomy": "reading.table.containers",
    "reading.table.layout": "reading.table.text_table",
    "reading.table.stored_table": "reading.table.cells",
    "reading.threads": "reading.table.cells",
    "result": "fitting.result fitting.estimate study.calibration.coverage",
    "rounding": "data.rounding data.events",
    "selection": "data.selection",
    "simulation.planning": "study.forecast",
    "sites": "sky.sites",
    "sky.steps": "data.events",
    "source": "data.source",
    "study.announce": "study.jobs.outcome",
    "study.budget": "study.jobs.resources",
    "study.calibration.points": "study.calibration.performance",
    "study.ensembles.truth": "study.ensembles.simulation",
    "study.calibration.settings": "study.config.calibration",
    "study.calibration_tables": "study.calibration.tables",
    "study.comparison": "study.paper.comparison study.paper.verdict",
    "study.curves": "study.site_curves",
    "study.drawing": "study.ensembles.simulation",
    "study.example": "study.ensembles.example",
    "study.fitting": "study.ensembles.reconstruction",
    "study.plan": "study.jobs.plan",
    "study.provenance": "io.provenance",
    "study.summary": "study.ensembles.summary",
    "study.tables": "study.paper.tables study.ensembles.tables",
    "uptime": "detector.uptime",
    "wording": "describe",
}

# An old name in such a module, and its name now.
RENAMED = {"chance_of": "p_value_of", "require_light": "require_exposed"}


def successors(name: str) -> list[str]:
    """The full names of the modules that replace this one. There are none if it has not moved."""
    package, _, inner = name.partition(".")
    return [f"{package}.{new}" for new in MOVED.get(inner, "").split() if package == "crdipole"]


class Finder:
    """Python asks this last, and so only for a module that has no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if successors(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names: dict[str, Any] = {}
        for new in reversed(successors(module.__name__)):
            names |= {k: v for k, v in vars(import_module(new)).items() if not k.startswith("__")}
        vars(module).update(
            {old: names[new] for old, new in RENAMED.items() if new in names} | names
        )


def install() -> None:
    """Make the old names importable."""
    sys.meta_path.append(Finder())
