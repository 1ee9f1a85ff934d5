"""The dipole of cosmic-ray arrival directions on a partly and unevenly seen sky."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crdipole.errors import DataWarning, FitError, InputError
    from crdipole.events import Events
    from crdipole.exposure import Exposure
    from crdipole.flux import Flux
    from crdipole.io.event_list import read_events
    from crdipole.io.site_tables import read_uptime
    from crdipole.methods import fit
    from crdipole.planning import Forecast, forecast
    from crdipole.result import Fit
    from crdipole.simulation import simulate
    from crdipole.uptime import Uptime

__version__ = "1.0.0"

__all__ = [
    "DataWarning",
    "Events",
    "Exposure",
    "Fit",
    "FitError",
    "Flux",
    "Forecast",
    "InputError",
    "Uptime",
    "fit",
    "forecast",
    "read_events",
    "read_uptime",
    "simulate",
]

# Each name is imported on first use, so that a job which simulates does not wait for pandas.
_HOME = {
    "DataWarning": "errors",
    "Events": "events",
    "Exposure": "exposure",
    "Fit": "result",
    "FitError": "errors",
    "Flux": "flux",
    "Forecast": "planning",
    "InputError": "errors",
    "Uptime": "uptime",
    "fit": "methods",
    "forecast": "planning",
    "read_events": "io.event_list",
    "read_uptime": "io.site_tables",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'crdipole' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"crdipole.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
