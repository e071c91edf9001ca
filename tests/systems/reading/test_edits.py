"""An edit of any file takes effect in the next load, and loads that share their work give what each gives alone."""

import os
import warnings

import numpy as np
import pytest

import systems
from cosim import CosimWarning
from systems.reading.sharing import sharing

PART = """
import edited_helper
from cosim import Component, Input, Output

OFFSET = 1.0

class Part(Component):
    input = Input()
    output = Output()

    def equations(self):
        self.output = edited_helper.scaled(self.input) + OFFSET
"""
HELPER = "FACTOR = 2.0\n\ndef scaled(value):\n    return FACTOR * value\n"
SYSTEM = """format = 1
connections = [["source.output", "part.input"]]
components.source = {model = "constant", parameters.value = 5.0}
components.part.model = "part:Part"
simulation.stop = 0.01
"""
FILES = {"part.py": PART, "edited_helper.py": HELPER, "system.toml": SYSTEM}


def write(folder):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder / "system.toml"


def edit(file, old, new):
    """An edit that leaves the file's size and time as they were."""
    before = file.stat()
    assert len(old) == len(new)
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def loaded(target):
    return systems.load(target).simulate()["part.output"][-1]


def swept(target):
    return systems.sweep(target, {"source.value": [5.0, 5.0]}, workers=1)["final_part.output"][-1]


@pytest.mark.parametrize("output", [loaded, swept])
def test_edits_of_a_component_its_helper_and_their_constants_take_effect_at_once(tmp_path, output):
    target = write(tmp_path)
    assert output(target) == 11
    edit(tmp_path / "part.py", "+ OFFSET", "- OFFSET")
    assert output(target) == 9
    edit(tmp_path / "part.py", "OFFSET = 1.0", "OFFSET = 4.0")
    assert output(target) == 6
    edit(tmp_path / "edited_helper.py", "FACTOR = 2.0", "FACTOR = 3.0")
    assert output(target) == 11
    edit(tmp_path / "edited_helper.py", "FACTOR * value", "FACTOR + value")
    assert output(target) == 4


def test_helpers_of_one_name_in_two_folders_stay_apart(tmp_path):
    first, second = write(tmp_path / "first"), write(tmp_path / "second")
    edit(tmp_path / "second/edited_helper.py", "2.0", "3.0")
    assert [loaded(target) for target in (first, second, first, second)] == [11, 16, 11, 16]


def test_an_edited_system_file_takes_effect_at_once(tmp_path):
    target = write(tmp_path)
    assert loaded(target) == 11
    edit(target, "5.0", "7.0")
    assert loaded(target) == 15


def test_an_edited_road_takes_effect_at_once(tmp_path):
    (road := tmp_path / "road.csv").write_text("x,z\n-50,0.0\n50,0.0\n")

    def height():
        return systems.load("saloon", {"road.model": "profile", "road.file": str(road)}).simulate(stop=0.01)["z"][0]

    before = height()
    edit(road, ",0.0", ",0.5")
    assert height() == pytest.approx(before + 0.5)


def test_an_edited_tire_file_takes_effect_at_once(tmp_path):
    (tire := tmp_path / "tire.tir").write_text(
        "[MODEL]\nFITTYP = 61\n[DIMENSION]\nUNLOADED_RADIUS = 0.31\n[VERTICAL]\nFNOMIN = 4000\n"
        "VERTICAL_STIFFNESS = 200000\n[LONGITUDINAL_COEFFICIENTS]\nPCX1 = 1.6\nPDX1 = 1.0\nPKX1 = 20\n"
        "[LATERAL_COEFFICIENTS]\nPCY1 = 1.3\nPDY1 = 1.0\nPKY1 = -20\nPKY2 = 2\nPKY4 = 2\n"
    )

    def height():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CosimWarning)
            return systems.load("saloon", {"tire.file": str(tire)}).simulate(stop=0.01)["z"][0]

    before = height()
    edit(tire, "0.31", "0.35")
    assert height() == pytest.approx(before + 0.04, abs=1e-4)


WARNING = """
import warnings
from cosim import Component, CosimWarning, Output

class Part(Component):
    output = Output()

    def check(self):
        warnings.warn("this part is a guess", CosimWarning, 2)

    def equations(self):
        self.output = 1.0
"""


def test_a_parts_warning_reaches_every_load_and_every_run_of_a_sweep(tmp_path):
    (tmp_path / "warning.py").write_text(WARNING)
    (target := tmp_path / "system.toml").write_text('format = 1\ncomponents.part.model = "warning:Part"')
    for _ in range(2):
        with pytest.warns(CosimWarning, match="a guess"):
            systems.load(target)
    with pytest.warns(CosimWarning, match="a guess"):
        table = systems.sweep(target, {"simulation.stop": [0.01, 0.02, 0.03]}, workers=1)
    assert list(table["warning"]) == ["this part is a guess"] * 3


VARIATIONS = [
    {"chassis.mass": 1500.0},
    {"chassis.mass": 1600.0, "start.speed": 12},
    {"vehicle.front_share": 0.45},
    {"vehicle.front_share": 0.55, "environment.wind": [0, 5, 0]},
    {"tire.front.model": "linear"},
    {"chassis.mounts.hook": [-2.0, 0, 0]},
    {"chassis.mass": 1500.0},
]


@pytest.mark.parametrize("target", ["saloon", "hatchback"])
def test_loads_that_share_their_work_give_the_systems_that_they_give_alone(target):
    def load_all():
        return [systems.load(target, values, maneuver="lane-change") for values in VARIATIONS]

    with sharing():
        together = load_all()
    for one, other in zip(together, load_all(), strict=True):
        assert (one.links, one.inputs, one.outputs) == (other.links, other.inputs, other.outputs)
        assert list(one.ports) == list(other.ports)
        assert one.start_follows_maneuver == other.start_follows_maneuver
        np.testing.assert_equal(one.settings.given, other.settings.given)
        np.testing.assert_equal(*({name: part.given for name, part in s.parts.items()} for s in (one, other)))
