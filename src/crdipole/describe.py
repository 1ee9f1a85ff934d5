"""Results in words, for a terminal, a notebook and a page alike."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

Lines = list[tuple[str, str]]


def percent(value: float, error: float) -> str:
    """A fraction in percent, to the third digit of an error below 10%."""
    decimals = min(6, max(1, 2 - math.floor(math.log10(100 * error) + 0.3)))
    return f"{100 * value:.{decimals}f}"


def decimals_for(error: float) -> int:
    """The decimals that show an error to two digits. One such as 0.98 counts as 1.0."""
    return min(10, max(0, 1 - math.floor(math.log10(error / 0.9))))


def two_digits(value: float) -> str:
    """A positive number to two digits, with no exponent."""
    return f"{value:.{decimals_for(value)}f}" if value > 1e-10 else "0"


def with_errors(value: float, below: float, above: float | None = None) -> str:
    """As a paper prints it: "5.8 ± 1.0", or "6.4 (+1.3, −0.9)" if the errors differ by a tenth."""
    # A fit that no real flux could give may lie outside its own interval.
    below, above = max(below, 0), max(below if above is None else above, 0)
    if max(below, above) < 1e-9 * abs(value):
        return f"{value:.0f}".replace("-", "−")
    if abs(above - below) < 0.1 * max(above, below):
        above = below = (above + below) / 2
    digits = decimals_for(max(below, above))
    middle, down, up = (f"{number:z.{digits}f}" for number in (value, below, above))
    return (f"{middle} ± {up}" if up == down else f"{middle} (+{up}, -{down})").replace("-", "−")


def ra_errors(ra: float, interval: Sequence[float]) -> tuple[float, float]:
    """How far an interval reaches west and east of `ra`; 180° each for the whole circle."""
    west, east = interval
    return (180, 180) if east - west >= 360 else ((ra - west) % 360, (east - ra) % 360)


def angle_with_errors(fit: dict[str, Any], angle: str) -> str:
    """The "ra" or "dec" of a fit in degrees, with its 68% interval if that excludes anything."""
    value, (low, high) = fit[angle], fit[f"{angle}_interval"]["68"]
    if (low, high) in ((0, 360), (-90, 90)):
        return "any"
    errors = ra_errors(value, (low, high)) if angle == "ra" else (value - low, high - value)
    return with_errors(value, *errors)


def amplitude_with_errors(fit: dict[str, Any], equatorial: bool) -> str:
    """The amplitude or its equatorial part in percent, with its 68% interval."""
    value = 100 * fit["equatorial_amplitude" if equatorial else "amplitude"]
    low, high = fit["equatorial_interval" if equatorial else "amplitude_interval"]["68"]
    return with_errors(value, value - 100 * low, 100 * high - value)


def upper_limit(limit: float, error: float) -> str | None:
    """A limit in percent, to the digits of an error. One of 100% or more excludes no flux."""
    return f"{100 * limit:.{decimals_for(100 * error)}f}" if limit < 1 else None


def probability(p_value: float) -> str:
    """Two digits of a probability."""
    return "< 1e-300" if p_value < 1e-300 else f"= {p_value:.2g}"


def chi2_test(test: dict[str, Any]) -> str:
    """A `chi2` with its `dof` and `p_value`."""
    text = f"χ² = {test['chi2']:.1f} for {test['dof']} degrees of freedom"
    return f"{text}, P {probability(test['p_value'])}"


def in_percent(value: float | None, error: float) -> str | None:
    """A fraction with its error."""
    return None if value is None else with_errors(100 * value, 100 * error)


def describe_dipole(fit: dict[str, Any], near_pole: bool = False) -> Lines:
    """Labelled lines on the dipole of what `Fit.to_dict` gives. Near a pole they lead with d_⊥."""
    whole, error = fit["amplitude"] is not None and not near_pole, fit["dipole_error"][0]
    low, high = fit["amplitude_interval" if whole else "equatorial_interval"]["95"]
    start, end = (upper_limit(limit, max(min(high - low, 1) / 4, 1e-9)) for limit in (low, high))
    span = f"from {start} to {end}%" if end else f"above {start}%" if low and start else "any size"
    size = f"{amplitude_with_errors(fit, not whole)}%; {span} at 95% CL"
    lines = [("amplitude" if whole else "equatorial part", size)]
    if not low:
        limit = upper_limit(fit["upper_limit" if whole else "equatorial_upper_limit"]["95"], error)
        lines.append(("upper limit", f"{limit}% at 95% CL, one-sided" if limit else "no limit"))

    def angle(name: str, title: str) -> str:
        text = angle_with_errors(fit, name)
        return f"{title} {fit[name]:.0f}° (undetermined)" if text == "any" else f"{title} {text}°"

    def reach(level: str) -> str:
        radius = fit["direction_radius"][level]
        return f"{'anywhere' if radius == 180 else f'within {radius:.3g}°'} at {level}% CL"

    direction = angle("ra", "RA")
    if whole:
        direction += f", {angle('dec', 'dec')}; Galactic l {fit['l']:.0f}°, b {fit['b']:.0f}°"
    lines.append(("direction", direction))
    if not near_pole:
        lines.append(("", f"{reach('68')}, {reach('95')}"))
    parts = zip("xyz", fit["dipole"], fit["dipole_error"], strict=True)
    lines.append(("components [%]", ", ".join(f"{n} {in_percent(v, e)}" for n, v, e in parts if e)))
    isotropy = f"P {probability(fit['p_value'])} ({fit['significance']:.1f}σ)"
    if len(fit["covariance"]) > 2:
        flat = f"P {probability(fit['equatorial_p_value'])} for d_x and d_y alone"
        isotropy = flat if near_pole else f"{isotropy} for all components; {flat}"
    return [*lines, ("chance if isotropic", isotropy)]


def describe_fit(fit: dict[str, Any], near_pole: bool = False) -> Lines:
    """The same, followed by its quadrupole, its goodness and its warnings."""
    lines = describe_dipole(fit, near_pole)
    if fit["quadrupole"]:
        terms = [
            f"{name.replace('_minus_', '−')} {in_percent(value, fit['quadrupole_error'][name])}"
            for name, value in fit["quadrupole"].items()
            if value is not None
        ]
        lines += [("quadrupole [%]", ", ".join(terms[:3])), ("", ", ".join(terms[3:]))]
        for number, axis in enumerate(fit["quadrupole_axes"] or []):
            text = f"{in_percent(axis['eigenvalue'], axis['error'])}% along RA {axis['ra']:.0f}°"
            lines.append(("" if number else "its eigenvalues", f"{text}, dec {axis['dec']:.0f}°"))
        lines.append(("no quadrupole", f"P {probability(fit['quadrupole_p_value'])}"))
    if along := fit["axis_fit"]:
        lines.append(("along the axis", f"{in_percent(along['amplitude'], along['error'])}%"))
    goodness = chi2_test(fit["goodness"]) if fit["goodness"] else "too few events to test"
    return [*lines, ("goodness of fit", goodness), *(("warning", text) for text in fit["warnings"])]


def typeset(lines: Lines) -> Lines:
    """With true minus signs before the numbers, for a page."""
    return [(label, re.sub(r"(?<![^ (])-(?=\d)", "−", text)) for label, text in lines]


def wrapped(text: str, first: str = "", others: str = "") -> str:
    """Lines that fit a terminal, after these indents, and with its plain minus signs."""
    text = re.sub(r" ([±=]) ", "\0\\1\0", text.replace("−", "-"))  # no break within "5 ± 1"
    text = re.sub(r" (?=\((stat|syst)\.\))", "\0", text)
    lines = textwrap.TextWrapper(100, first, others, break_on_hyphens=False).fill(text)
    return lines.replace("\0", " ")


def labelled(title: str, lines: Iterable[tuple[str, str]]) -> str:
    """A title over lines whose labels make a column."""
    return "\n".join(
        [title, *(wrapped(text, f"  {label:<19} ", " " * 22) for label, text in lines)]
    )
