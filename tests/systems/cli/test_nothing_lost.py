"""No command writes over what it reads, and a write that fails leaves the old file whole."""

import os
import shutil
import stat
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import systems
from cosim import InputError, Result, SimulationError
from cosim.files.output import write_file
from systems.reading import targets

resource = pytest.importorskip("resource")
ROOT = Path(__file__).parents[3]
FILES = {
    "base.toml": 'format = 1\nextends = "saloon"\n[road]\nmodel = "profile"\nfile = "bump.csv"\n',
    "car.toml": 'format = 1\nextends = "base.toml"\n',
    "bump.csv": "x,z\n0,0\n50,0.01\n100,0\n",
    "other.csv": "x,z\n0,0\n50,0.02\n100,0\n",
    "pedals.csv": "time,throttle\n0,0\n0.1,0.2\n",
    "a.csv": "time,y\n0,0\n1,1\n",
    "b.csv": "time,y\n0,0\n1,2\n",
    "points.csv": "x,y\n0,0\n",
    "wall.toml": 'format = 1\nkind = "barrier"\n',
    "lag.toml": 'format = 1\n[components.lag]\nmodel = "lag:Lag"\n[simulation]\nstop = 1\nstep = 0.001\n',
    "lag_values.py": "RATE = 2.0\n",
    "lag.py": """
from cosim import Component, Output, Parameter, State
from lag_values import RATE

class Lag(Component):
    gain = Parameter(RATE, "1/s")
    x = State(1.0)
    y = Output()

    def equations(self):
        self.rate.x = -self.gain * self.x
        self.y = self.x
""",
}
SWEEP = "sweep lag.toml --vary lag.gain=1:2:70 --workers 1"


@pytest.fixture(autouse=True)
def files(cosim_cli, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "lag_values", raising=False)
    for name, text in FILES.items():
        Path(name).write_text(text)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@contextmanager
def disk_with_room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "read", "name"),
    [
        ("run car.toml --report", "car.toml", "x.html"),
        ("run car.toml --report", "base.toml", "x.html"),
        ("run car.toml --out", "bump.csv", "x.csv"),
        ("run car.toml --set road.file=other.csv --out", "other.csv", "x.csv"),
        ("run saloon --inputs pedals.csv --out", "pedals.csv", "x.csv"),
        ("run lag.toml --report", "lag.py", "x.html"),
        ("run lag.toml --report", "lag_values.py", "x.html"),
        ("sweep car.toml --vary road.file=bump.csv,other.csv --out", "other.csv", "x.csv"),
        ("sweep car.toml --vary chassis.mass=900,1000 --report", "bump.csv", "x.html"),
        ("compare a.csv b.csv --report", "b.csv", "x.html"),
        ("compare car.toml --with road.file=other.csv --report", "other.csv", "x.html"),
        ("export car.toml --out", "base.toml", "x.fmu"),
        ("export profile --set file=bump.csv --out", "bump.csv", "x.fmu"),
        ("graph car.toml --out", "base.toml", "x.dot"),
        ("kinematics car.toml --out", "base.toml", "x.toml"),
        ("linearize car.toml --report", "bump.csv", "x.html"),
        ("tire car.toml --out", "bump.csv", "x.csv"),
        ("road profile --set file=bump.csv --out", "bump.csv", "x.csv"),
        ("road plane --points points.csv --report", "points.csv", "x.html"),
        ("crash barrier wall.toml --report", "wall.toml", "x.html"),
    ],
)
def test_no_command_writes_over_a_file_that_it_reads(cosim_cli, command, read, name, link):
    link(read, name)
    before = contents()
    outcome = cosim_cli(*command.split(), name)
    assert (outcome.status, f"{name} is read as" in outcome.err, read in outcome.err) == (2, True, True), outcome.err
    assert contents() == before


def test_a_catalogue_file_that_is_extended_by_name_is_safe(cosim_cli, tmp_path, monkeypatch):
    copy = Path(shutil.copytree(targets.CATALOGUE, tmp_path / "catalogue"))
    monkeypatch.setattr(targets, "CATALOGUE", copy)
    assert "overwritten" in cosim_cli("graph", "car.toml", "--out", copy / "saloon.toml").err


def test_traces_spare_the_files_that_a_sweep_reads_or_writes(cosim_cli):
    Path("pedals.csv").rename("run-1.csv")
    before = contents()
    for option in ("--inputs", "--out", "--report"):
        outcome = cosim_cli("sweep", "saloon", "--vary", "chassis.mass=900,1000", "--traces", ".", option, "run-1.csv")
        assert (outcome.status, "overwritten" in outcome.err) == (2, True)
    assert contents() == before


def test_two_outputs_need_two_files(cosim_cli):
    Path("x.html").symlink_to("x.csv")
    assert "named twice" in cosim_cli("run", "lag.toml", "--out", "x.csv", "--report", "x.html").err


def test_python_calls_spare_the_files_of_their_system():
    car = systems.load("car.toml")
    Path("x.fmu").symlink_to("base.toml")
    before, result = contents(), Result.read("a.csv")
    for call in (
        lambda: car.simulate(out="bump.csv"),
        lambda: car.without_driver().simulate(inputs="pedals.csv", out="pedals.csv"),
        lambda: systems.sweep("car.toml", {"chassis.mass": [900]}, out="bump.csv"),
        lambda: systems.write_report("base.toml", car, result),
        lambda: systems.write_comparison("car.toml", {"a": (car, result), "b": result}),
        lambda: systems.export(car, "x.fmu"),
    ):
        with pytest.raises(InputError, match="overwritten"):
            call()
    assert contents() == before


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("run lag.toml --out", f"old.{suffix}") for suffix in ("csv", "parquet", "mat", "mf4")),
        ("run lag.toml --report", "old.html"),
        (f"{SWEEP} --out", "old.csv"),
        ("graph saloon --out", "old.dot"),
        ("tire tmeasy --out", "old.csv"),
    ],
)
def test_a_full_disk_leaves_the_old_file_whole(cosim_cli, command, name):
    assert cosim_cli(*command.split(), name).status == 0
    Path(name).write_text("precious")
    before = contents()
    with disk_with_room_for(1000):
        outcome = cosim_cli(*command.split(), name)
    assert (outcome.status, f"cannot write {name}: " in outcome.err) == (1, True), outcome.err
    assert contents() == before


def test_a_failed_write_of_a_new_page_leaves_nothing():
    before = contents()
    with disk_with_room_for(10), pytest.raises(SimulationError, match=r"new\.html"):
        write_file("new.html", "x" * 100)
    assert contents() == before


def test_a_sweep_that_filled_the_disk_resumes(cosim_cli):
    assert cosim_cli(*SWEEP.split(), "--out", "whole.parquet").status == 0
    with disk_with_room_for(2000):
        assert cosim_cli(*SWEEP.split(), "--out", "t.parquet").status == 1
    assert cosim_cli(*SWEEP.split(), "--out", "t.parquet", "--resume").status == 0
    assert Path("t.parquet").read_bytes() == Path("whole.parquet").read_bytes()
    assert list(Path().glob("t.*")) == [Path("t.parquet")]


@pytest.mark.parametrize(("out", "mine"), [("t.parquet", "t.parquet.csv"), ("t.csv", "t.csv.unfinished")])
@pytest.mark.parametrize("resume", [[], ["--resume"]])
def test_a_sweeps_side_files_spare_the_users(cosim_cli, out, mine, resume):
    Path(mine).write_text("precious")
    before = contents()
    outcome = cosim_cli(*SWEEP.split(), "--out", out, *resume)
    assert (outcome.status, f"{mine} is in the way" in outcome.err) == (2, True)
    assert contents() == before


@pytest.mark.parametrize("name", ["x.csv", "x.mat"])
def test_a_linked_output_keeps_its_link_and_its_mode(cosim_cli, name):
    Path("real").write_text("old")
    Path("real").chmod(0o640)
    Path(name).symlink_to("real")
    assert cosim_cli("run", "lag.toml", "--out", name).status == 0
    assert (Path(name).is_symlink(), stat.S_IMODE(Path("real").stat().st_mode)) == (True, 0o640)
    assert len(Result.read(name).time) == 1001
    assert {path.name for path in Path().iterdir()} == {*FILES, name, "real"}


def test_a_pipe_gets_the_rows(cosim_cli):
    os.mkfifo("x.csv")
    got = []
    reader = threading.Thread(target=lambda: got.append(Path("x.csv").read_text()), daemon=True)
    reader.start()
    assert cosim_cli("run", "lag.toml", "--out", "x.csv").status == 0
    reader.join()
    assert got[0].count("\n") == 1002


def test_standard_output_is_written_in_place_when_it_is_a_file():
    command = [sys.executable, "-m", "systems", "graph", "lag.toml", "--out", "/dev/stdout"]
    with Path("log").open("w+") as log:
        subprocess.run(command, stdout=log, check=True, env={**os.environ, "PYTHONPATH": str(ROOT)})
        log.seek(0)
        assert "lag" in log.read()
