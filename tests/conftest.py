import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from systems.cli import main

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test files. Without it a test is skipped, or fails in CI."""
    folder = Path(os.environ.get("COSIM_TEST_DATA", ROOT / "../shared/data")).resolve()
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no test data in {folder}; set COSIM_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def reference(data):
    """The recomputed worked examples of the source documents, by case."""
    return tomllib.loads((data.parent / "sources/reference-values.toml").read_text(encoding="utf-8"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cosim_cli(capsys, tmp_path, monkeypatch):
    """Runs the `cosim` command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
