import gc
import os

import pytest
import yaml
from hypothesis import settings
from support import STUDY

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # compiling makes many objects and little garbage


def pytest_collection_finish():
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--slurm", action="store_true", help="run the test on a private Slurm")


@pytest.fixture
def study(tmp_path):
    """Write a study file: the given text, or else a small study with these keys changed."""

    def write(text=None, name="mine.yaml", **changes):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        text = text or yaml.safe_dump(STUDY | changes, sort_keys=False, allow_unicode=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write
