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
        self.jobs_are_running, self.tenths = False, 0
        self.bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.shows_all:
            self.show(self.format(record))
        elif event == LogEvent.PROGRESS:
            self.progress(record, vars(record)["done"], vars(record)["total"])
        elif event == LogEvent.JOB_ERROR:
            self.show(self.format(without_inputs(record)))
        elif record.levelno > logging.INFO:
            self.show(self.format(record))
        elif event in (None, LogEvent.RUN_INFO) and not self.jobs_are_running:
            self.jobs_are_running = event == LogEvent.RUN_INFO
            self.show(self.format(record))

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
            self.show(self.format(record))

    def show(self, text: str) -> None:
        """Print a message in place of the bar, which comes back with the next job."""
        if self.bar is not None:
            self.bar.close()
            self.bar = None
        print(text, file=self.stream, flush=True)


def without_inputs(record: logging.LogRecord) -> logging.LogRecord:
    """The account of a failed job, less its inputs, of which there can be thousands."""
    return logging.makeLogRecord(vars(record) | {"input": []})
