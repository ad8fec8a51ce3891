from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real SAR files, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared/data is absent")
    return folder
