"""An exported SSP in other people's masters, as it is."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cosim import System
from systems import load
from systems.exporting import export

PACKAGES = {"libcosim": "libcosimpy", "ecos": "ecospy", "fmpy": "fmpy"}


def run_in(master, path, step, stop, *variables):
    """The variables at each 10 ms, from the first to `stop`. Ecos unpacks with the program unzip."""
    if not importlib.util.find_spec(PACKAGES[master]) or (master == "ecos" and not shutil.which("unzip")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {PACKAGES[master]}")
    out = path.with_name(f"{master}.npy")
    command = [sys.executable, Path(__file__).with_name("masters.py"), master, path, out, str(step), str(stop)]
    done = subprocess.run([*command, *variables], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]
    return np.load(out).T


@pytest.fixture(scope="module")
def saloon_ssp(lane_change, tmp_path_factory):
    return export(lane_change[0], tmp_path_factory.mktemp("ssp") / "saloon.ssp")


@pytest.mark.slow
@pytest.mark.parametrize("master", ["libcosim", "ecos"])
def test_the_saloon_drives_our_path(lane_change, saloon_ssp, master):
    ours = lane_change[1]
    x, y = run_in(master, saloon_ssp, 1e-3, ours.time[-1], "chassis.motion.x", "chassis.motion.y")
    assert x == pytest.approx(ours["x"][1:], rel=0.01)
    assert y == pytest.approx(ours["y"][1:], abs=0.01 * np.abs(ours["y"]).max())


@pytest.mark.slow
def test_the_saloon_starts_trimmed_in_fmpy(lane_change, saloon_ssp):
    """FMPy feeds zeros to every input in its first step, which jolts the car a little."""
    vx, z = run_in("fmpy", saloon_ssp, 1e-3, 0.02, "chassis.motion.vx", "chassis.motion.z")
    assert vx == pytest.approx(lane_change[1]["vx"][0], rel=1e-3)
    assert z == pytest.approx(lane_change[1]["z"][0], abs=1e-3)


@pytest.mark.parametrize("master", PACKAGES)
def test_a_system_with_ports_of_its_own_runs_there_and_keeps_them_here(lag, tmp_path, master):
    system = System("pair", step=1e-3).add("first", lag(x=2)).add("second", lag(gain=3, x=1))
    system.connect("first.x", "second.u").expose("demand", "first.u").expose("response", "second.x")
    path = export(system, tmp_path / "pair.ssp")
    (response,) = run_in(master, path, 1e-3, 0.5, "second.x")
    assert response[-1] == pytest.approx(6 - 5 * np.exp(-1), rel=2e-3)
    again = load(path).simulate(inputs={"time": [0, 9], "demand": [4, 4]})
    assert again["response"][-1] == pytest.approx(24, rel=1e-4)
