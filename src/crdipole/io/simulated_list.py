"""A simulated event list, as the CSV file that `crdipole simulate` writes."""

from pathlib import Path

from crdipole.data.events import CHUNK, Events
from crdipole.io.atomic import atomic

BANNER = "crdipole event list, format"
FORMAT = 1


def write_events(path: str | Path, events: Events, *, description: str = "") -> None:
    """Write a CSV that `read_events` reads back as it was, whole or not at all."""
    # Ten times as fast as pandas at writing numbers in full.
    import pyarrow
    from pyarrow import csv

    banner = [
        f"{BANNER} {FORMAT}",
        *description.splitlines(),
        "Angles in degrees; azimuth counter-clockwise from East; time in Unix seconds.",
        f"equinox: {events.equinox}",
        f"years: {' to '.join(map(str, events.years or ['unknown']))}",
    ]
    header = "".join(f"# {line}\n" for line in banner) + ",".join(events[:0].to_dict()) + "\n"
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(header.encode(errors="replace"))
        for start in range(0, len(events), CHUNK):
            part = pyarrow.table(events[start : start + CHUNK].to_dict())
            csv.write_csv(part, file, csv.WriteOptions(include_header=False))
