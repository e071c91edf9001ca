import json
import pickle
import shutil

import pytest

from systems.building.build import build
from systems.loading import describe

CAR = """format = 1
extends = "saloon"
chassis.mounts.aero = [0, 0, 0]
tire.front.radius = 0.3
environment.gravity = 9.8
"""


@pytest.fixture
def origins(cosim_cli, tmp_path):
    (tmp_path / "car.toml").write_text(CAR)

    def origins(*arguments):
        parts = json.loads(cosim_cli("show", *arguments, "--json").out)
        return {f"{part['name']}.{each['name']}": each["origin"] for part in parts for each in part["parameters"]}

    return origins


def test_show_says_which_file_or_flag_gave_each_value_and_which_are_defaults(origins):
    found = origins("car.toml", "--set", "tire.fl.radius=0.31", "--set", "start.speed=10")
    expected = {
        "tire.fl.radius": "--set",
        "tire.fr.radius": "file",
        "tire.rl.radius": "saloon.toml",
        "chassis.mounts.aero": "file",
        "chassis.mounts.front": "saloon.toml",
        "suspension.rear.gravity": "file",
        "aero.air_density": "default",
        "suspension.front.toe": "default",
        "start.speed": "--set",
        "maneuver.speed": "derived",
    }
    assert {key: found[key] for key in expected} == expected


def test_the_text_of_show_has_the_origin_beside_each_value(cosim_cli):
    lines = [line.split() for line in cosim_cli("show", "saloon", "--set", "chassis.mass=999").out.splitlines()]
    assert ["mass", "999", "kg", ">", "0", "--set"] in [line[:6] for line in lines]
    assert ["final_ratio", "2.95", ">", "0", "saloon.toml"] in lines


def test_show_follows_values_into_a_nested_system(origins, tmp_path):
    (tmp_path / "pair.toml").write_text('format = 1\n[components.a]\nsystem = "car.toml"\nparameters.aero.drag = 0.3')
    found = origins("pair.toml", "--set", "a.chassis.mass=1000")
    keys = ("aero.drag", "chassis.mass", "tire.fl.radius", "aero.area")
    assert [found[f"a.{key}"] for key in keys] == ["file", "--set", "car.toml", "saloon.toml"]


def test_show_names_the_tire_file_that_gave_a_value(origins, data, tmp_path):
    shutil.copy(data / "tires/mfeval_FSAE_Defaults.tir", tmp_path / "my.tir")
    found = origins("car.toml", "--set", "tire.file=my.tir", "--set", "tire.LMUY=0.7")
    assert [found[f"tire.fl.{key}"] for key in ("radius", "PDY1", "LMUY")] == ["my.tir", "my.tir", "--set"]


def test_a_description_lists_its_files_and_survives_a_trip_to_another_process(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/car.toml").write_text(CAR + 'road.file = "hill.csv"')
    (tmp_path / "base/hill.csv").write_text("x,y,z\n0,0,0\n100,0,1\n200,0,2\n300,0,3\n")
    (tmp_path / "mine.toml").write_text('format = 1\nextends = "base/car.toml"')
    description = describe(tmp_path / "mine.toml", {"chassis.mass": 999})
    assert description.files == [tmp_path / name for name in ("mine.toml", "base/car.toml", "base/hill.csv")]
    assert build(pickle.loads(pickle.dumps(description))).parts["chassis"].mass == 999
