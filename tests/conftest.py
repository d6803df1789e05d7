import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _ctrl_c_interrupts():
    """A shell's background job starts with SIGINT ignored, and so would its subprocesses."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def data_dir():
    """Public data files, which are not part of the project."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("BOCHNER_DATA", beside))
    if not path.is_dir():
        pytest.skip("the public data files are absent: set BOCHNER_DATA to their folder")
    return path


def pytest_make_parametrize_id(val):
    """A model's repr is long, and may hold an address that differs between test workers."""
    return type(val).__name__ if type(val).__module__.startswith("bochner") else None
