"""The opening sentences, which claim only what the data bear out."""

from crdipole.analysis.consistency import EVIDENCE, penalised
from crdipole.analysis.questions import FLAWS
from crdipole.analysis.words.cells import (
    Json,
    energy_title,
    index_with_errors,
    quoted,
    significance,
)
from crdipole.describe import (
    amplitude_with_errors,
    angle_with_errors,
    probability,
    two_digits,
    upper_limit,
    with_errors,
)
from crdipole.fitting.probability import RARE

_FROM_A_POLE = (
    "From a pole alone, the dipole can hardly be told from the higher multipoles, so the errors "
    "that allow for those rest on the shape of their spectrum. A second observatory is the remedy."
)


def abstract(analysis: Json) -> str:
    """The result as a paper's abstract would give it. Of several energy bins, it takes the best."""
    bins = analysis["energy_dependence"]
    sample = analysis["samples"][bins["quoted_sample"] if bins else 0]
    fit, trials = sample["fits"][sample["recommended"]], bins["trials"] if bins else 1
    is_whole_sky = sample["opening"]["quotes_whole_sky"]
    sentences = _result(sample, fit, trials)
    if fit["quadrupole"]:
        sentences.append(f"The fitted quadrupole has P {probability(fit['quadrupole_p_value'])}.")
    if sample["opening"]["on_ground"] and sample["cross_check_p_value"] is None:
        sentences.append("These data allow no check of the rate in sidereal time.")
    if sample["near_pole"]:
        sentences.append("So near a pole, d_z cannot be told from the acceptance.")
    elif _quotes_a_part(sample):
        sentences += _along_the_axis(sample, fit, trials)
    if sample["opening"]["from_a_pole"]:
        sentences.append(_FROM_A_POLE)
    sentences += _budget(sample) + _law(analysis["energy_law"])
    doubted = any(part["warnings"] for part in [fit, sample, *(sample["sites"] or [])])
    caution = "; read the warnings before you quote it" if doubted else ""
    verb = "This rests on" if is_whole_sky else "This is"
    sentences.append(f"{verb} the fit of {sample['recommended']}{caution}.")
    striking, others = _not_fitted(analysis["samples"])
    return " ".join([*striking, *sentences, *others])


def _result(sample: Json, fit: Json, trials: int) -> list[str]:
    """The dipole or its limits, how significant it is, and what its errors assume."""
    p_value, is_whole_sky = (
        sample["opening"]["claim_p_value"],
        sample["opening"]["quotes_whole_sky"],
    )
    if is_claimed := penalised(p_value, trials) < EVIDENCE:
        sentences = [f"{_events(sample)} show {_dipole(sample)}."]
    else:
        part = " in the equatorial plane" * _is_flat(sample)
        chance = _chance(p_value, trials) + _with_free_rate(sample, trials) * (not is_whole_sky)
        sentences = [f"{_events(sample)} show no significant dipole{part} ({chance})."]
        sentences.append(_limits(sample, quoted(sample)))
    if is_whole_sky:
        part = "the equatorial part of " * _quotes_a_part(sample)
        return [
            *sentences,
            "The data show power beyond the dipole, so this result is the whole sky's dipole, with "
            "the higher multipoles averaged out.",
            *["Its errors are statistical."] * (not sample["systematics"]),
            "Higher multipoles leak into the fit of a pure dipole.",
            _significance(f"The significance of {part}that fit", sample, fit, trials),
        ]
    if is_claimed:
        part = "The significance of its equatorial part" * _quotes_a_part(sample)
        sentences.append(_significance(part or "Its significance", sample, fit, trials))
    flux = "a pure dipole and quadrupole" if fit["quadrupole"] else "a pure dipole"
    if fit["goodness"] and fit["goodness"]["p_value"] < RARE:
        flux += ", which does not describe these data"
    errors = "The statistical errors" if sample["systematics"] else "The errors are statistical and"
    return [
        *sentences,
        f"{errors} assume {flux}.",
        *_allowing(sample["whole_sky_dipole"], is_claimed),
    ]


def _allowing(whole: Json | None, is_claimed: bool) -> list[str]:
    """The whole sky's dipole, where the pure fit leads."""
    if whole is None:
        return []
    name, limit = _amplitude(whole), _limit(whole, _lacks_z(whole))
    size = f"an {name} of {amplitude_with_errors(whole, _lacks_z(whole))}%"
    found = size if is_claimed else f"a limit of {limit}% on the {name}" if limit else "no limit"
    return [f"Allowing for higher multipoles gives {found}."]


def _events(sample: Json) -> str:
    sites = f" of {len(sample['sites'])} observatories" if sample["sites"] else ""
    energy = f" with {energy_title(sample)}" if sample["energy"] else ""
    return f"The {sample['events']:,} events{sites}{energy}"


def _is_flat(sample: Json) -> bool:
    """Whether d_⊥ alone carries the significance."""
    return bool(sample["opening"]["on_ground"] or sample["equatorial_only"])


def _quotes_a_part(sample: Json) -> bool:
    """Whether it does so although the fit has a whole dipole."""
    return _is_flat(sample) and not sample["equatorial_only"]


def _lacks_z(fit: Json) -> bool:
    return fit["amplitude"] is None


def _amplitude(fit: Json) -> str:
    return "equatorial amplitude" if _lacks_z(fit) else "amplitude"


def _chance(p_value: float, trials: int) -> str:
    best = f"; as the best of {trials} energy bins, P {probability(penalised(p_value, trials))}"
    return f"P {probability(p_value)}{best if trials > 1 else ''}"


def _dipole(sample: Json) -> str:
    fit, errors = quoted(sample), (sample["systematics"] or {}).get("errors")

    def measured(text: str, key: str, scale: float = 1) -> str:
        if not errors:
            return text
        error, decimals = scale * errors[key], len(text.split()[0].partition(".")[2])
        shown = f"{error:.{decimals}f}" if round(error, decimals) else two_digits(error)
        return f"{text} (stat.) ± {shown} (syst.)"

    flat, name = _lacks_z(fit), _amplitude(fit)
    size = measured(amplitude_with_errors(fit, flat), name.replace(" ", "_"), 100)
    text = f"a dipole with an {name} of {size}%"
    text += f" towards right ascension {measured(angle_with_errors(fit, 'ra'), 'ra')}°"
    if not flat:
        text += f" and declination {measured(angle_with_errors(fit, 'dec'), 'dec')}°"
    return text


def _significance(subject: str, sample: Json, fit: Json, trials: int) -> str:
    p_value, flat = sample["quoted_p_value"], _is_flat(sample)
    text = f"{subject} is {significance(p_value, fit, flat):.1f}σ (P {probability(p_value)})"
    text += f"{_with_free_rate(sample, 1, in_sigmas=True)}."
    if trials > 1:
        p_value = penalised(p_value, trials)
        text += f" After the penalty for trying {trials} energy bins, it is "
        text += f"{significance(p_value, fit, flat):.1f}σ (P {probability(p_value)})."
    return text


def _with_free_rate(sample: Json, trials: int, in_sigmas: bool = False) -> str:
    """What follows the main significance, if the data allow the rate to be left free."""
    own, p_value = sample["opening"], sample["cross_check_p_value"]
    if p_value is None or own["is_cross_check"]:
        return ", with the rate left free" * own["is_cross_check"]
    p_value, used = penalised(p_value, trials), own["cross_check_events"]
    size = f"{own['cross_check_significance']:.1f}σ" if in_sigmas else f"P {probability(p_value)}"
    fitted = sample["fits"][sample["recommended"]]["events"]
    some = f" in the {used:,} events that allow it" * (used < fitted)
    return f", or {size} with the rate left free{some}"


def _limit(fit: Json, flat: bool) -> str | None:
    limits = fit["equatorial_upper_limit" if flat else "upper_limit"]
    return limits and upper_limit(limits["95"], fit["dipole_error"][0])


def _limits(sample: Json, fit: Json) -> str:
    whole, flat = _limit(fit, False), _limit(fit, True)
    if whole:
        part = f", and its equatorial part below {flat}%" if _is_flat(sample) and flat else ""
        return f"Its amplitude is below {whole}% at 95% confidence{part}."
    if flat:
        return f"Its equatorial amplitude is below {flat}% at 95% confidence."
    return "They set no limit on its amplitude."


def _along_the_axis(sample: Json, fit: Json, trials: int) -> list[str]:
    """What d_z rests on. An excess there alone is no discovery: a tilt gives the very same."""
    shift, degrees = sample["z_shift_per_tilt"], sample["opening"]["z_as_tilt"]
    along = penalised(sample["opening"]["z_p_value"], trials)
    if along < EVIDENCE <= penalised(sample["quoted_p_value"], trials):
        z = with_errors(100 * fit["dipole"][2], 100 * fit["dipole_error"][2])
        tilt = "a tilt of the array"
        if degrees:
            tilt += f" by {two_digits(abs(degrees))}° to the {'South' if degrees > 0 else 'North'}"
        other = "a wrong acceptance" if fit["quadrupole"] else "a quadrupole"
        return [
            f"There is an excess along the Earth's axis alone, d_z = {z}%, which {tilt} would "
            f"explain, as would {other}."
        ]
    if "tilt" in (sample["systematics"] or {}).get("shifts", ()):
        return []
    size = f": a tilt of 0.1° would move it by {two_digits(abs(10 * shift))}%" if shift else ""
    return [f"The part along the Earth's axis, d_z, also assumes a level array{size}."]


def _budget(sample: Json) -> list[str]:
    left_out = [f"the {FLAWS[n][0]}" for n in (sample["systematics"] or {}).get("not_included", ())]
    return [f"The systematic errors do not include {' or '.join(left_out)}."] * bool(left_out)


def _law(law: Json | None) -> list[str]:
    if law is None or law["index"] is None:
        return law["notes"] if law else []
    return [
        f"The amplitude goes as E^β with β = {index_with_errors(law)}, and a constant amplitude "
        f"has P {probability(law['p_value_constant'])}."
    ]


def _not_fitted(samples: list[Json]) -> tuple[list[str], list[str]]:
    """Sentences on the bins with events but no fit: those that show something, and the rest."""
    striking, plain = [], []
    for sample in (s for s in samples if s["events"] and not s["recommended"]):
        harmonics = [site["rayleigh"] for site in sample["sites"] or [sample] if site["rayleigh"]]
        best = min(harmonics, key=lambda harmonic: harmonic["p_value"], default=None)
        if best and penalised(best["p_value"], len(samples)) < EVIDENCE:
            striking.append(
                f"{_events(sample)} could not be fitted with a dipole, but they are far from "
                f"isotropic: their first harmonic in right ascension peaks at {best['phase']:.0f}° "
                f"and has P {probability(best['p_value'])}."
            )
        else:
            shows = f", whose first harmonic has P {probability(best['p_value'])}" if best else ""
            plain.append(f"the {sample['events']:,} events with {energy_title(sample)}{shows}")
    more = f"; nor for {len(plain) - 3} more bins" * (len(plain) > 3)
    return striking, [f"There is no fit for {'; nor for '.join(plain[:3])}{more}."] * bool(plain)
