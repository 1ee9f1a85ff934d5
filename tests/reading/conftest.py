import pytest

from crdipole.caller import called_from


@pytest.fixture(autouse=True)
def remedies_as_flags():
    with called_from("command"):
        yield
