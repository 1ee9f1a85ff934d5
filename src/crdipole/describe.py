"""Results in words, for a terminal, a notebook and a page alike."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

Lines = list[tuple[str, str]]


def percent(value: float, error: float) -> str:
    """A fraction in percent, to the third digit of an error below 10%."""
    decimals = min(6, max(1, 2 - math.floor(math.log10(100 * error) + 0.3)))
    return f"{100 * value:.{decimals}f}"


def probability(p_value: float) -> str:
    """Two digits of a probability."""
    return "< 1e-300" if p_value < 1e-300 else f"= {p_value:.2g}"


def chi2_test(test: dict[str, Any]) -> str:
    """A `chi2` with its `dof` and `p_value`."""
    text = f"χ² = {test['chi2']:.1f} for {test['dof']} degrees of freedom"
    return f"{text}, P {probability(test['p_value'])}"


def describe_fit(fit: dict[str, Any]) -> Lines:
    """Labelled lines for what `Fit.to_dict` gives."""
    errors = [error for error in fit["dipole_error"] if error is not None]
    scale = min(errors)
    whole = fit["amplitude"] is not None

    def measured(value: float, error: float) -> str:
        return f"{percent(value, scale)} ± {percent(error, scale)}"

    def limits(level: str) -> str:
        low, high = fit["amplitude_interval" if whole else "equatorial_interval"][level]
        start = f"{percent(low, scale)} to" if low else "below"
        return f"{start} {percent(high, scale)}% ({level}% CL)"

    def reach(level: str) -> str:
        radius = fit["direction_radius"][level]
        return f"{'anywhere' if radius == 180 else f'within {radius:.3g}°'} ({level}% CL)"

    size = percent(fit["amplitude" if whole else "equatorial_amplitude"], scale)
    direction = f"RA {fit['ra']:.1f}°"
    if whole:
        direction += f", dec {fit['dec']:.1f}°; Galactic l {fit['l']:.1f}°, b {fit['b']:.1f}°"
    parts = zip("xyz", fit["dipole"], errors, strict=False)
    lines = [
        ("amplitude" if whole else "equatorial part", f"{size}%; {limits('68')}, {limits('95')}"),
        ("direction", direction),
        ("", f"{reach('68')}, {reach('95')}"),
        ("components [%]", ", ".join(f"{name} {measured(v, e)}" for name, v, e in parts)),
    ]
    if fit["quadrupole"]:
        q = [f"{k} {measured(v, fit['quadrupole_error'][k])}" for k, v in fit["quadrupole"].items()]
        lines += [("quadrupole [%]", ", ".join(q[:3])), ("", ", ".join(q[3:]))]
        for number, axis in enumerate(fit["quadrupole_axes"]):
            text = f"{percent(axis['eigenvalue'], scale)}% along RA {axis['ra']:.0f}°"
            lines.append(("" if number else "its eigenvalues", f"{text}, dec {axis['dec']:.0f}°"))
    if fit["axis_fit"]:
        along = fit["axis_fit"]
        lines.append(("along the axis [%]", measured(along["amplitude"], along["error"])))
    lines.append(("isotropy", f"P {probability(fit['p_value'])}"))
    goodness = chi2_test(fit["goodness"]) if fit["goodness"] else "too few events to test"
    lines.append(("goodness of fit", goodness))
    return lines + [("warning", warning) for warning in fit["warnings"]]


def describe_forecast(forecast: dict[str, Any]) -> Lines:
    """Labelled lines for what `Forecast.to_dict` gives."""

    def errors(pairs: Iterable[tuple[str, float]]) -> str:
        return ", ".join(f"{name} ± {percent(error, error)}" for name, error in pairs)

    lines = [("dipole errors [%]", errors(zip("xyz", forecast["dipole_error"], strict=True)))]
    if forecast["quadrupole_error"]:
        lines.append(("quadrupole [%]", errors(forecast["quadrupole_error"].items())))
    for level in forecast["detection"]:
        text = "no number of events gives one, as the flux is isotropic"
        if level["events_for_50_percent"]:
            half, most = (float(f"{level[f'events_for_{c}_percent']:.3g}") for c in (50, 90))
            text = (
                f"{100 * level['chance']:.3g}% chance; "
                f"50% takes {half:,.0f} events, and 90% takes {most:,.0f}"
            )
        lines.append((f"{level['sigma']}σ detection", text))
    return lines


def labelled(title: str, lines: Iterable[tuple[str, str]]) -> str:
    """A title over lines whose labels make a column."""
    wrapped = (
        textwrap.fill(text, 100, initial_indent=f"  {label:<19} ", subsequent_indent=" " * 22)
        for label, text in lines
    )
    return "\n".join([title, *wrapped])
