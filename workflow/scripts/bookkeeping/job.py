"""What every script does around its own work."""

import gc
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bookkeeping.checksums import PACKAGE, contents
from bookkeeping.run import Run
from bookkeeping.seals import seal
from crdipole.caller import called_from
from crdipole.errors import InputError

if TYPE_CHECKING:
    from crdipole.io.tables import Table


@contextmanager
def job(snakemake: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Gives the rule's `input`, `output` and `params`, and sends all messages to its log.

    The job fails if its source or one of the user's files is edited before it ends.
    """
    stamp = snakemake.input.get("stamp")
    run = Run.of_job(Path(stamp)) if stamp else None
    with Path(snakemake.log[0]).open("w") as log, redirect_stderr(log), called_from("config"):
        try:
            if run:
                _claim_folders(run, Path(stamp), snakemake.output)
            _require_unchanged(run, snakemake.params)
            yield snakemake.input, snakemake.output, snakemake.params
            _require_unchanged(run, snakemake.params)
        except InputError as error:
            print(f"crdipole: {error}", file=log)
            sys.exit(2)
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception:
            traceback.print_exc()
            sys.exit(1)
    gc.freeze()  # Python would spend a sixth of a short job on a last collection as it exits.


def write_tables(output: Any, tables: Mapping[str, "Table"]) -> None:
    """Write those of the tables that the rule has an output of the same name for."""
    for name in tables.keys() & output.keys():
        tables[name].write(Path(output[name][0]).with_suffix(""))


def _claim_folders(run: Run, stamp: Path, outputs: list[str]) -> None:
    results = Path(run.results)
    below = [Path(f).relative_to(results).parts for f in outputs if Path(f).is_relative_to(results)]
    own = {Path(*parts[:2]) for parts in below if parts[0] in ("scenarios", "datasets")}
    seal(results, stamp, [Path(), *own] if below else [], run.name)
    stamp.with_name("job_seconds").write_text(str(run.job_seconds))


def _require_unchanged(run: Run | None, params: Any) -> None:
    expected = dict(params.get("files", {}))
    loaded = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
    for path, checksum in run.source.items() if run else ():
        is_template = path.startswith(str(PACKAGE)) and not path.endswith(".py")
        if path in loaded or (is_template and "crdipole.report" in sys.modules):
            expected[path] = checksum
    for path, found in contents(expected).items():
        if found != expected[path]:
            raise InputError(
                f"{path} has changed since this run started, so the job would not give the result "
                "that was planned. Give the same command again."
            )
