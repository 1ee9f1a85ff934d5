"""The jobs of the calibration."""

from itertools import product

from crdipole.errors import InputError, nearest
from crdipole.study.calibration.settings import Trial
from crdipole.study.config import Config
from crdipole.study.config.calibration import FEWEST_SKIES, Grid
from crdipole.study.config.sites import Site


def trials_of(config: Config) -> dict[str, Trial]:
    """By the path of each one's result below results/calibration, without the suffix."""
    shared, grids, trials = config.calibration, config.calibration.chosen_grids(), {}
    for name, grid in grids.items():
        fluxes = ("standard_errors", "amplitudes", "declinations")
        usual = {key: getattr(shared, key) for key in fluxes if getattr(grid, key) is None}
        sizes = (
            round(grid.skies_factor * count) for count in (shared.skies, shared.isotropic_skies)
        )
        skies = [max(FEWEST_SKIES, size) for size in sizes]
        for events, site in product(grid.events, grid.sites):
            of_site = _site(config, name, grid, site).true_efficiency
            flaw = grid.true_efficiency or of_site
            own = grid.model_copy(
                update=usual | {"sites": [site], "events": [events], "true_efficiency": flaw}
            )
            trials[f"coverage/{name}/{site}/{events}"] = Trial(
                name, own, config.seed, site, events, *skies
            )
    # The test for bias takes the first grid's methods at its first site, on an ideal array.
    name, first = next(iter(grids.items()))
    site, events = first.sites[0], shared.bias_events
    ideal = Grid(sites=[site], events=[events], methods=first.methods)
    bias = Trial(name, ideal, config.seed, site, events, shared.bias_skies)
    return trials | {f"bias/{site}/{events}": bias}


def analysis_trials(config: Config) -> dict[str, int]:
    """The skies for each test of the whole analysis, by the name of its result."""
    claims, multipoles = (
        max(FEWEST_SKIES, config.calibration.skies // 5),
        config.calibration.skies // 10,
    )
    return {
        **dict.fromkeys(("no_dipole", "dipole"), claims),
        **dict.fromkeys(("multipoles_in_events", "multipoles_in_counts"), multipoles),
    }


def _site(config: Config, grid_name: str, grid: Grid, name: str) -> Site:
    own = config.calibration.grids.get(grid_name) is grid
    key = f"calibration.grids.{grid_name}.sites" if own else "calibration.sites"
    if name not in config.sites:
        raise InputError(
            f"{key}: there is no site '{name}'. {nearest(name, config.sites)} "
            "A new site goes under sites."
        )
    site = config.sites[name]
    if site.max_zenith is None and (grid.true_efficiency or grid.rate_swing or grid.sidereal_bins):
        raise InputError(
            f"{key}: a true_efficiency, a rate_swing or local maps need zenith angles, and {name} "
            "has none. Choose a site that has latitude and max_zenith."
        )
    if grid.sidereal_bins and site.longitude is None:
        raise InputError(f"{key}: local maps need the longitude of {name}. Add it under sites.")
    return site
