"""The opening sentences, which claim only what the data bear out."""

from crdipole.analysis.consistency import penalised
from crdipole.analysis.words.tables import Json, energy_title, significance
from crdipole.describe import (
    amplitude_with_errors,
    angle_with_errors,
    probability,
    two_digits,
    upper_limit,
    with_errors,
)
from crdipole.fitting.probability import RARE, significance_of

EVIDENCE = 0.0027  # A dipole is claimed below this p-value, which is 3σ.


def abstract(analysis: Json) -> str:
    """The result as a paper's abstract would give it. Of several energy bins, it takes the best."""
    bins = analysis["energy_dependence"]
    sample = analysis["samples"][bins["quoted_sample"] if bins else 0]
    fit, trials = sample["fits"][sample["recommended"]], bins["trials"] if bins else 1
    events = f"The {sample['events']:,} events"
    events += f" of {len(sample['sites'])} observatories" if sample["sites"] else ""
    events += f" with {energy_title(sample)}" if sample["energy"] else ""
    if penalised(sample["quoted_p_value"], trials) < EVIDENCE:
        sentences = [f"{events} show {_dipole(sample, fit)}.", _significance(sample, fit, trials)]
    else:
        part = " in the equatorial plane" * _is_flat(sample)
        chance = _chance(sample, trials) + _with_free_rate(sample, trials, in_sigmas=False)
        sentences = [f"{events} show no significant dipole{part} ({chance}).", _limits(sample, fit)]
    if fit["quadrupole"]:
        sentences.append(
            f"The quadrupole beside it has P {probability(fit['quadrupole_p_value'])}."
        )
    sentences.append(_assumptions(sample, fit))
    if sample["near_pole"]:
        sentences.append("So near a pole, d_z cannot be told from the acceptance.")
    elif _quotes_a_part(sample):
        sentences.append(_along_the_axis(sample, fit, trials))
    doubted = any(part["warnings"] for part in [fit, sample, *(sample["sites"] or [])])
    caution = "; read the warnings before you quote it" if doubted else ""
    return " ".join([*sentences, f"This is the fit of {sample['recommended']}{caution}."])


def _is_flat(sample: Json) -> bool:
    """Whether d_⊥ alone carries the significance."""
    return bool(sample["opening"]["on_ground"] or sample["equatorial_only"])


def _quotes_a_part(sample: Json) -> bool:
    """Whether it does so although the fit has a whole dipole."""
    return _is_flat(sample) and not sample["equatorial_only"]


def _chance(sample: Json, trials: int) -> str:
    p_value = sample["quoted_p_value"]
    best = f"; as the best of {trials} energy bins, P {probability(penalised(p_value, trials))}"
    return f"P {probability(p_value)}{best if trials > 1 else ''}"


def _dipole(sample: Json, fit: Json) -> str:
    flat, shown = sample["equatorial_only"], sample["equatorial_fit"] or fit
    return (
        f"a dipole with an {'equatorial ' * flat}amplitude of {amplitude_with_errors(shown, flat)}%"
        f" towards right ascension {angle_with_errors(shown, 'ra')}°"
    ) + ("" if flat else f" and declination {angle_with_errors(fit, 'dec')}°")


def _significance(sample: Json, fit: Json, trials: int) -> str:
    subject = (
        "The significance of its equatorial part" if _quotes_a_part(sample) else "Its significance"
    )
    sigmas = significance(penalised(sample["quoted_p_value"], trials), fit, _is_flat(sample))
    free = _with_free_rate(sample, trials, in_sigmas=True)
    return f"{subject} is {sigmas:.1f}σ ({_chance(sample, trials)}){free}."


def _with_free_rate(sample: Json, trials: int, in_sigmas: bool) -> str:
    """What follows the main significance, if the data allow the rate to be left free."""
    own, p_value = sample["opening"], sample["cross_check_p_value"]
    if p_value is None or own["is_cross_check"]:
        return ", with the rate left free" * own["is_cross_check"]
    p_value, used = penalised(p_value, trials), own["cross_check_events"]
    sigmas = significance_of(p_value) if p_value > 1e-300 else own["cross_check_significance"]
    size = f"{sigmas:.1f}σ" if in_sigmas else f"P {probability(p_value)}"
    fitted = sample["fits"][sample["recommended"]]["events"]
    some = f" in the {used:,} events that allow it" * (used < fitted)
    return f", or {size} with the rate left free{some}"


def _limits(sample: Json, fit: Json) -> str:
    shown = sample["equatorial_fit"] or fit
    whole, flat = (
        shown[key] and upper_limit(shown[key]["95"], fit["dipole_error"][0])
        for key in ("upper_limit", "equatorial_upper_limit")
    )
    if whole and not sample["equatorial_only"]:
        part = f", and its equatorial part below {flat}%" if _is_flat(sample) and flat else ""
        return f"Its amplitude is below {whole}% at 95% confidence{part}."
    if flat:
        return f"Its equatorial amplitude is below {flat}% at 95% confidence."
    return "They set no limit on its amplitude."


def _assumptions(sample: Json, fit: Json) -> str:
    flux = "a pure dipole and quadrupole" if fit["quadrupole"] else "a pure dipole"
    if fit["goodness"] and fit["goodness"]["p_value"] < RARE:
        flux += ", which does not describe these data"
    is_unchecked = sample["opening"]["on_ground"] and sample["cross_check_p_value"] is None
    rate = "; these data allow no check of the rate in sidereal time" * is_unchecked
    return f"The errors are statistical and assume {flux}{rate}."


def _along_the_axis(sample: Json, fit: Json, trials: int) -> str:
    """What d_z rests on. An excess there alone is no discovery: a tilt gives the very same."""
    shift, degrees = sample["z_shift_per_tilt"], sample["opening"]["z_as_tilt"]
    along = penalised(sample["opening"]["z_p_value"], trials)
    if along < EVIDENCE <= penalised(sample["quoted_p_value"], trials):
        z = with_errors(100 * fit["dipole"][2], 100 * fit["dipole_error"][2])
        tilt = "a tilt of the array"
        if degrees:
            tilt += f" by {two_digits(abs(degrees))}° to the {'South' if degrees > 0 else 'North'}"
        other = "a wrong acceptance" if fit["quadrupole"] else "a quadrupole"
        return (
            f"There is an excess along the Earth's axis alone, d_z = {z}%, which {tilt} would "
            f"explain, as would {other}."
        )
    size = f": a tilt of 0.1° would move it by {two_digits(abs(10 * shift))}%" if shift else ""
    return f"The part along the Earth's axis, d_z, also assumes a level array{size}."
