"""The jobs of the calibration."""

from itertools import product

from crdipole.errors import InputError, nearest
from crdipole.study.calibration.settings import AnalysisTrial, Trial
from crdipole.study.config import Config
from crdipole.study.config.calibration import FEWEST_SKIES, Grid
from crdipole.study.config.sites import Site


def coverage_trials(config: Config) -> dict[str, Trial]:
    """By the path of its result below results/calibration/coverage, without the suffix."""
    shared, trials = config.calibration, {}
    for name, grid in shared.chosen_grids().items():
        sites = {site: _site(config, name, grid, site) for site in grid.sites}
        fluxes = {
            key: tuple(getattr(shared if getattr(grid, key) is None else grid, key))
            for key in ("standard_errors", "amplitudes", "declinations")
        }
        skies, isotropic_skies = (
            max(FEWEST_SKIES, round(grid.skies_factor * count))
            for count in (shared.skies, shared.isotropic_skies)
        )
        for entry, events, site in product(grid.methods, grid.events, sites):
            flaw = grid.true_efficiency or sites[site].true_efficiency
            trials[f"{name}/{site}/{events}/{entry.name}"] = Trial(
                grid=name,
                seed=config.seed,
                site=site,
                events=events,
                call=entry.call(False),
                skies=skies,
                isotropic_skies=isotropic_skies,
                efficiency=flaw,
                rate_swing=grid.rate_swing,
                nside=grid.nside,
                sidereal_bins=grid.sidereal_bins,
                **fluxes,
            )
    return trials


def bias_trials(config: Config) -> dict[str, Trial]:
    """The first grid's methods at its first site, by the path below results/calibration/bias."""
    shared = config.calibration
    name, grid = next(iter(shared.chosen_grids().items()))
    site, events = grid.sites[0], shared.bias_events
    return {
        f"{site}/{events}/{entry.name}": Trial(
            grid=name,
            seed=config.seed,
            site=site,
            events=events,
            call=entry.call(False),
            skies=shared.bias_skies,
        )
        for entry in grid.methods
    }


def analysis_trials(config: Config) -> dict[str, AnalysisTrial]:
    """The analysis as a whole, by the name of its result below results/calibration/analysis."""
    skies = max(FEWEST_SKIES, config.calibration.skies // 5)
    return {group: AnalysisTrial(group, config.seed, skies) for group in ("no_dipole", "dipole")}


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
