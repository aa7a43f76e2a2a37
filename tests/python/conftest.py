import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("RASTRUM_BUILD", str(Path(__file__).parents[2] / "build"))
sys.path.insert(0, str(Path(os.environ["RASTRUM_BUILD"]).resolve() / "python"))
os.environ["RASTRUM_BUILD"] = str(Path(sys.path[0]).parent)


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::rastrum.RastrumWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Two levels down, so that a test has a parent folder and an outside of its own."""
    folder = tmp_path / "parent" / "work"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
