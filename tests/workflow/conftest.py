import fcntl

import pytest

import crdipole as cd
from crdipole.io.simulated_list import write_events
from driving import SMALL, Study
from helpers import AUGER, DIPOLE, copy_checkout


@pytest.fixture(scope="session")
def finished(tmp_path_factory, worker_id):
    """The small study, run once for all workers. Do not change it."""
    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent
    study = Study(base / "finished")
    with (base / "finished.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not study.folder.exists():
            copy_checkout(study.checkout)
            study.work.mkdir()
            write_events(study.work / "my events.csv", cd.simulate(AUGER, DIPOLE, 2000, seed=1))
            (study.work / "up time.csv").write_text("start,stop\n2020-01-01,2020-01-04T06:00\n")
            study.configure(SMALL)
            (study.folder / "output.txt").write_text(study.run())
    return study


@pytest.fixture
def study(finished, tmp_path):
    """A copy of it to change."""
    return finished.copy(tmp_path)
