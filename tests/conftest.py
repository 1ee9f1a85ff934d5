import os
from pathlib import Path

import pytest
from hypothesis import settings

from crdipole.cli import main

# The tests run side by side, and a thread for every core in each would only slow them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("helpers", "driving")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.register_profile("thorough", deadline=None, database=None, max_examples=1500)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder with the two public Auger event lists."""
    if not os.environ.get("CRDIPOLE_DATA"):
        pytest.skip("CRDIPOLE_DATA is not set; docs/contributing.md says what it holds")
    return Path(os.environ["CRDIPOLE_DATA"]).resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives the status, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        status = main([*words.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run
