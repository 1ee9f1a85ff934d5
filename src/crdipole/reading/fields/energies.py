"""A column of energies, in EeV where its unit is known."""

import re
from contextlib import suppress

import numpy as np

from crdipole.errors import InputError
from crdipole.reading.fields.names import stated_unit
from crdipole.reading.fields.notes import column_is, unit_is
from crdipole.reading.fields.units import bare, energy_unit, fold
from crdipole.reading.table.cells import Column, Table, sample
from crdipole.sky.coordinates import Array
from crdipole.sky.sites import LOGARITHMIC_ENERGIES

_JOULES_IN_EEV = 0.1602176634


def read_energy(
    column: Column, given: str | None, table: Table, site: str, notices: list[str]
) -> tuple[Array, str]:
    """The energies, and a word on the unit that they had. `site` is the observatory's name."""
    written = given or stated_unit(column)
    unit = energy_unit(written) or _crpropa_unit(table)
    without = column_is("energy", "none")
    if bare(written) and not unit:
        raise InputError(
            f"column {column.name} is in '{written}', which is not a known unit of energy. "
            f"Give one such as {unit_is('energy', 'EeV')}, or {without}."
        )
    size, logarithm = unit or (1.0, False)
    logarithm |= bool(re.search(r"(?<![a-z])(log|lg)", fold(column.name)))
    if not unit:
        some = sample(column.values)
        middle = np.median(some) if len(some) else 0
        if 12 < middle < 22 and (logarithm or (site in LOGARITHMIC_ENERGIES and some.max() < 22)):
            size, logarithm = 1e-18, True
            notices.append(
                f"Column {column.name} was read as log10(E/eV), and turned into EeV; "
                f"{unit_is('energy', 'log10(eV)')} confirms that."
            )
        elif logarithm:
            raise InputError(
                f"column {column.name} is the logarithm of an energy in no stated unit. "
                f"Give one such as {unit_is('energy', 'log10(EeV)')}, or {without}."
            )
        else:
            if not table.own and _look_like_logarithms(some):
                notices.append(
                    f"Column {column.name} runs only from {some.min():.3g} to {some.max():.3g}, "
                    f"like a logarithm, and was taken as written. Its unit settles that, such as "
                    f"{unit_is('energy', 'log10(eV)', 'EeV')}."
                )
            return column.values, "as written"
    with np.errstate(over="ignore"):
        if logarithm:
            return 10 ** (column.values + round(np.log10(size), 9)), f"log10 of {_spelling(size)}"
        # Dividing by a whole number keeps 8e18 eV at exactly 8 EeV, on the right side of an edge.
        values = column.values / float(f"{1 / size:.6g}") if size < 1 else column.values * size
    return values, _spelling(size)


def _look_like_logarithms(some: Array) -> bool:
    """A spectrum has a tail far above its median, and its logarithms have none."""
    return len(some) >= 5 and some.min() < some.max() < min(22, 3 * np.median(some))


def _crpropa_unit(table: Table) -> tuple[float, bool] | None:
    """CRPropa states its unit in a comment of its text, and in joules in its HDF5."""
    with suppress(ValueError, KeyError):
        found = re.search(r"(?m)^# E/E0/E1\s+Energy \[(\S+) EeV\]", table.banner)
        size = float(found[1]) if found else float(table.header["ENERGYSCALE"]) / _JOULES_IN_EEV
        if 0 < size < np.inf:
            return float(f"{size:.6g}"), False
    return None


def _spelling(size: float) -> str:
    names = {"1": "eV", "1e+09": "GeV", "1e+12": "TeV", "1e+15": "PeV", "1e+18": "EeV"}
    in_ev = f"{size * 1e18:g}"
    return names.get(in_ev, f"{in_ev.replace('+', '')} eV")
