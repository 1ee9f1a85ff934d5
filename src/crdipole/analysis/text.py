"""An analysis in words. These take what `Analysis.to_dict` gives."""

from typing import Any

from crdipole.describe import Lines, chi2_test, describe_fit, labelled, percent, probability

_HARMONICS = {
    "rayleigh": "first harmonic",
    "second_harmonic": "second harmonic",
    "solar": "solar control",
    "antisidereal": "anti-sidereal",
}


def sample_title(sample: dict[str, Any]) -> str:
    """The energy bin and its number of events."""
    count = f"{sample['events']:,} events"
    if not sample["energy"]:
        return count
    low, high = sample["energy"]
    return f"{f'E ≥ {low:g}' if high is None else f'{low:g} ≤ E < {high:g}'}: {count}"


def describe_list(account: dict[str, Any]) -> Lines:
    """Which column was taken for what, and the exposure."""
    columns = ", ".join(f"{field} ← {column}" for field, column in account["columns"].items())
    return [("rows", f"{account['rows']:,}"), ("columns", columns), ("exposure", account["site"])]


def describe_checks(sample: dict[str, Any]) -> Lines:
    """The harmonics, the test of the zenith angles, and the warnings that they give."""
    lines = []
    for key, label in _HARMONICS.items():
        if harmonic := sample[key]:
            size, error = (percent(harmonic[k], harmonic["error"]) for k in ("amplitude", "error"))
            text = f"{size}% at {harmonic['phase']:.1f}°, P {probability(harmonic['p_value'])}"
            lines.append((label, f"{text} (σ = {error}%)"))
    if check := sample["zenith_check"]:
        lines.append(("zenith angles", chi2_test(check)))
    return lines + [("warning", warning) for warning in sample["warnings"]]


def describe_methods(sample: dict[str, Any]) -> dict[str, Lines]:
    """Each method's result, or why it has none."""
    return {
        name: describe_fit(fit) if fit else [("no result", sample["failures"][name])]
        for name, fit in sample["fits"].items()
        if sample["events"]
    }


def as_text(analysis: dict[str, Any], notices: bool = False) -> str:
    """The whole, for a terminal."""
    blocks = []
    for account in analysis["lists"]:
        notes = [("notice", notice) for notice in account["notices"] if notices]
        blocks.append(labelled(account["file"], describe_list(account) + notes))
    for sample in analysis["samples"]:
        blocks.append(labelled(sample_title(sample), describe_checks(sample)))
        blocks += [labelled(name, lines) for name, lines in describe_methods(sample).items()]
    return "\n\n".join(blocks) + "\n"
