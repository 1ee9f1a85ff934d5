"""What a run prints: its jobs by rule, its progress and its failures. The log keeps the rest."""

import logging
import shutil
import signal
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from snakemake.logging import get_event, logger
from snakemake_interface_logger_plugins.common import LogEvent

_SHOWN = ("Nothing to be done", "Complete log", "Trying to restart", "submitted with SLURM")
# Snakemake's several other accounts of a failed job.
_HIDDEN = ("CalledProcessError", "Exiting because a job")


class Console(logging.Filter):
    """A filter for Snakemake's handler of the terminal."""

    def __init__(self):
        super().__init__()
        self.interrupted = False
        self._tenths, self._bar, self._failures = 0, None, set()

    def filter(self, record):
        event, text = get_event(record), str(record.msg)
        if self.interrupted:
            return False
        if event == LogEvent.PROGRESS:
            return self._progress(record.done, record.total)
        if event == LogEvent.JOB_ERROR:
            self._failure(record)
            return False
        if record.levelno > logging.INFO:
            shown = not any(words in text for words in _HIDDEN)
        else:
            shown = event == LogEvent.RUN_INFO or any(words in text for words in _SHOWN)
        if shown:
            self.end_bar()
        return shown

    def end_bar(self):
        """Free the terminal's line for a message."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _progress(self, done, total):
        """A bar on a terminal, and otherwise Snakemake's own line at each tenth."""
        if not sys.stderr.isatty():
            before, self._tenths = self._tenths, 10 * done // total
            return self._tenths > before
        if self._bar is None:
            from tqdm import tqdm

            size = shutil.get_terminal_size()  # tqdm draws nothing on a terminal of unknown size
            shape = {"ncols": size.columns, "nrows": size.lines}
            self._bar = tqdm(total=total, initial=done, unit="job", leave=False, **shape)
        self._bar.update(done - self._bar.n)
        return False

    def _failure(self, record):
        lines = [f"Error in rule {record.rule_name}. Its log is {', '.join(record.log)}."]
        lines += filter(None, [record.rule_msg])
        for path in record.log:  # on a cluster, the job's own log and then the cluster's
            with suppress(OSError):
                if said := Path(path).read_text(errors="replace").strip():
                    lines += said.splitlines()[-40:]
                    break
        if (text := "\n    ".join(lines)) not in self._failures:
            self._failures.add(text)
            self.end_bar()
            print(text, file=sys.stderr, flush=True)


@contextmanager
def brief_console():
    """Shorten what Snakemake prints, and let Ctrl-C end the run with one plain sentence."""
    console = Console()
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(console)

    def interrupt(*_):
        console.interrupted = True
        raise KeyboardInterrupt

    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if listens := is_usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:
        if not console.interrupted:
            raise
    finally:
        console.end_bar()
        if listens:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if console.interrupted:
        print("\nInterrupted. Give the same command to go on from here.", file=sys.stderr)
        sys.exit(130)
