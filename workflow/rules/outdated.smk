# Whether a result is still what the config and the source would give. Its receipt tells.

import os

NEWER, IGNORED = local(str(STAMP)), ancient(local(str(STAMP)))
STARTED = STAMP.stat().st_mtime
OUTDATED = {}  # for each such result that exists: its time, its receipt, and the params it needs
REASONS = set()


def if_outdated(name):
    """An input for the rule of this name: a file that is newer than any outdated result.

    For a current result the file is marked `ancient`, so that Snakemake ignores its time.
    """

    def stamp(w):
        if is_job:
            return IGNORED
        params = {k: v(w) if callable(v) else v for k, v in getattr(rules, name).params.items()}
        faults = [is_outdated(receipts.name_of(file), params) for file in outputs(name, **w)]
        return NEWER if any(faults) else IGNORED

    return stamp


def is_outdated(name, params):
    """Says why, once for each reason."""
    fault, path = receipts.fault(name, params, run), RESULTS / name
    if not path.exists():
        return bool(fault)
    if (time := path.stat().st_mtime) >= STAMP.stat().st_mtime:
        os.utime(STAMP, (time + 0.001,) * 2)
    if time > STARTED:  # as from a machine whose clock is ahead
        fault = fault or "its time is in the future"
    if fault:
        OUTDATED[name] = time, receipts.read(name), params
        if fault not in REASONS:
            logger.info(f"{path} is out of date: {fault}.")
        REASONS.add(fault)
    return bool(fault)


def accept_touched():
    """--touch runs no job, so the files that it has touched get their receipts here."""
    for name, (time, old, params) in OUTDATED.items():
        path = RESULTS / name
        if path.exists() and path.stat().st_mtime != time and receipts.read(name) == old:
            inputs = [str(RESULTS / each) for each in old.get("inputs", ())]
            receipts.write(run, [str(path)], inputs, params, old.get("source", run.source))
