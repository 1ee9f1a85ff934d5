"""A short console for Snakemake: `--logger crdipole`. The run's log file keeps everything.

While jobs run, it shows their progress and any failure. Snakemake's own words stand before and
after that, and throughout a dry run or one with --printshellcmds or --verbose.
"""

import logging
import shutil
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    """Snakemake finds this class by the name of its package."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        settings = self.common_settings
        self.stream = sys.stdout if settings.stdout else sys.stderr
        self.shows_all = settings.dryrun or settings.printshellcmds or settings.verbose
        self.jobs_are_running, self.jobs, self.tenths = False, 1, 0
        self.bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.shows_all or (event is None and not self.jobs_are_running):
            self.show(self.format(record))
        elif event == LogEvent.RUN_INFO:
            self.jobs_are_running, self.jobs = True, vars(record)["stats"]["total"]
            self.show(self.format(record))
        elif event == LogEvent.PROGRESS:
            # The record's own total also counts the jobs that --until leaves out.
            self.progress(record, vars(record)["done"], max(self.jobs, vars(record)["done"]))
        elif record.levelno > logging.INFO:
            self.jobs_are_running &= event is None
            self.show(self.format(changed(record, input=[])))  # of which there can be thousands

    def progress(self, record: logging.LogRecord, done: int, total: int) -> None:
        """A bar on a terminal, and otherwise Snakemake's own line at each tenth."""
        self.jobs_are_running = done < total
        if self.stream.isatty() and done < total:
            from tqdm import tqdm

            size = shutil.get_terminal_size()  # tqdm draws nothing on a terminal of unknown size
            shape = {"ncols": size.columns, "nrows": size.lines}
            self.bar = self.bar or tqdm(total=total, initial=done, unit="job", leave=False, **shape)
            self.bar.update(done - self.bar.n)
        elif (tenths := 10 * done // total) > self.tenths:
            self.tenths = tenths
            self.show(self.format(changed(record, total=total)))

    def show(self, text: str) -> None:
        """Print a message in place of the bar, which comes back with the next job."""
        if self.bar is not None:
            self.bar.close()
            self.bar = None
        print(text, file=self.stream, flush=True)


def changed(record: logging.LogRecord, **fields: object) -> logging.LogRecord:
    """A copy with other values."""
    return logging.makeLogRecord(vars(record) | fields)
