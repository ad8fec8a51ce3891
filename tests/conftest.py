import signal
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real SAR files, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared/data is absent")
    return folder


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A shell's background job inherits an ignored SIGINT, which raystrip would rightly respect."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)
