import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder with the two public Auger event lists."""
    if not os.environ.get("CRDIPOLE_DATA"):
        pytest.skip("CRDIPOLE_DATA is not set; docs/contributing.md says what it holds")
    return Path(os.environ["CRDIPOLE_DATA"]).resolve()
