from .counts import Counts as Counts
from .efficiency import Efficiency as Efficiency
from .errors import DataWarning as DataWarning
from .errors import FitError as FitError
from .errors import InputError as InputError
from .events import Events as Events
from .exposure import Exposure as Exposure
from .flux import Flux as Flux
from .methods import fit as fit
from .planning import Forecast as Forecast
from .planning import forecast as forecast
from .reading.event_list import read_events as read_events
from .reading.maps import read_counts as read_counts
from .reading.site_tables import read_exposure as read_exposure
from .reading.site_tables import read_uptime as read_uptime
from .result import Fit as Fit
from .simulation import simulate as simulate
from .uptime import Uptime as Uptime

__version__: str
from .analysis.choice import Variant as Variant
from .analysis.results import Analysis as Analysis
from .analysis.samples import analyse as analyse
from .report.files import figures as figures
from .report.files import write_report as write_report
