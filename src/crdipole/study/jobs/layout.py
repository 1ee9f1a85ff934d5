"""The names that a study's files can have below results/."""

import re
from collections.abc import Iterator
from pathlib import Path

_TABLE = r"table1|example_sky|quadrupole_as_dipole|dipole_and_quadrupole|amplitude_error|precision"
_OURS = re.compile(
    rf"""
    report\.html | (comparison|precision)\.json | exposure/([\w.-]+\.json|curves\.csv)
    | scenarios/[\w-]+/( (points/[^/]+/)?(skies|fits/[\w-]+)/\d+\.npy
                       | fits\.csv | (summary|example)\.json )
    | datasets/[\w-]+/( result\.(json|txt) | views\.json
                      | (relative_intensity|significance|maps/[\w.-]+)\.fits )
    | downloads/\w+/[\w.-]+ | calibration/(coverage|bias|analysis)/.+\.json
    | tables/( {_TABLE} | paper_comparison | scenarios | calibration(_summary|_bias|_analysis)?
             | scenario_[\w-]+_(summary|components)
             | dataset_[\w-]+_(results|stability|power_spectrum) )\.(csv|md|tex)
    | figures/( figure[12] | pulls | amplitude_error | exposure | precision | calibration
              | scenario_[\w-]+_(spread|cos_gamma|chi2)
              | dataset_[\w-]+_( flux_map | significance_map | rate | declination | energy
                               | stability | growth | power_spectrum ) )\.(png|pdf)
    | records/.+\.json  # of release 1.1
    """,
    re.VERBOSE,
)


def results_in(results: Path) -> list[str]:
    """The files in a folder that have the name of a result, for this config or for another."""
    names = (path.relative_to(results).as_posix() for path in results.rglob("*.*"))
    return sorted(filter(_OURS.fullmatch, names))


def with_formats(tables: list[str], figures: list[str]) -> Iterator[str]:
    """The files of the tables and the figures of these names."""
    yield from (f"tables/{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex"))
    yield from (f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf"))
