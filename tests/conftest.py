import logging
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from natality.cli import main
from natality.data.sources import downloads

matplotlib.use("agg")
# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("NATALITY_REQUIRE_DATA") else pytest.skip
        stop("the reference data in ../shared/data are absent")
    return SHARED


@pytest.fixture(scope="session")
def china(shared):
    return shared / "wang2022"


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["natality", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        logging.getLogger("natality").setLevel(logging.NOTSET)
        out, err = capsys.readouterr()
        return SimpleNamespace(code=exit_.value.code, out=out, err=err)

    return run


@pytest.fixture
def plain(tmp_path):
    """A small dataset in the plain form: ages 0 to 5+, with births at 2 and 3."""
    folder = tmp_path / "island"
    folder.mkdir()
    (folder / "dataset.toml").write_text("year = 2000\nfemale_share_at_birth = 0.5\n")
    (folder / "population.csv").write_text(
        "age,females,males\n0,1200,1250\n1,1100,1150\n2,1000,990\n3,900,880\n4,800,700\n5+,1500,1100\n"
    )
    (folder / "mortality.csv").write_text(
        "age,females,males\n0,0.05,0.06\n1,0.01,0.02\n2,0.02,0.03\n3,0.1,0.12\n4,0.2,0.25\n5+,0.5,0.6\n"
    )
    (folder / "fertility.csv").write_text("age,rate\n2,0.35\n3,0.25\n")
    return folder


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path_factory):
    """Named datasets come from ../shared or from nowhere: no test can reach the network."""
    folder = tmp_path_factory.getbasetemp()
    shared_by_workers = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    monkeypatch.setenv("NATALITY_CACHE_DIR", str(shared_by_workers / "cache"))
    monkeypatch.delenv("NATALITY_DATA_DIR", raising=False)
    if SHARED.is_dir():
        monkeypatch.setenv("NATALITY_DATA_DIR", str(SHARED))
    monkeypatch.setattr(downloads, "URLS", dict.fromkeys(downloads.URLS, "unreachable://"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
