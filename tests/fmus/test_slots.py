import runpy
import zipfile
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from cosim import InputError
from fmus.archive import pack
from systems import load
from systems.exporting import export


def deviation(result, reference):
    return np.abs(result["yaw_rate"] - reference["yaw_rate"]).max() / np.abs(reference["yaw_rate"]).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "version"),
    [
        ("chassis", 3),
        ("suspension", 3),
        ("tire", 3),
        ("tire.fl", 2),
        ("driveline", 2),
        ("brake", 3),
        ("driver", 2),
        ("road", 3),
    ],
)
def test_an_exported_part_in_its_slot_repeats_the_lane_change(lane_change, tmp_path, component, version):
    car, fused = lane_change
    path = export(car, tmp_path / "part.fmu", component=component, fmi=version)
    result = load("saloon", {f"{component.partition('.')[0]}.fmu": path}, maneuver="lane-change").simulate()
    assert deviation(result, fused) < 0.01
    assert result["fz_fr"][0] == pytest.approx(fused["fz_fr"][0], rel=1e-6), "it starts trimmed"


@pytest.mark.parametrize("version", [2, 3])
def test_the_whole_car_as_an_ssp_repeats_the_lane_change(lane_change, tmp_path, version):
    car, fused = lane_change
    system = load(export(car, tmp_path / "car.ssp", fmi=version))
    assert len(system.parts) == len(car.parts)
    assert deviation(system.simulate(interval=0.01), fused) < 0.01


@pytest.mark.parametrize("component", ["tire", "tire.fl"])
def test_values_of_the_fmu_and_of_the_file_both_reach_the_trim(tmp_path, component):
    exported, given = {"tire.vertical_stiffness": 150e3}, {"tire.front.radius": 0.31, "start.speed": 15}
    path = export(load("saloon", exported), tmp_path / "tire.fmu", component=component)
    fused = load("saloon", exported | given).simulate(stop=0.5)
    result = load("saloon", {"tire.fmu": path, **given}).simulate(stop=0.5)
    assert result["z"] == pytest.approx(fused["z"], abs=1e-5)


def test_an_fmu_of_another_model_than_the_one_that_it_replaces_starts_trimmed(tmp_path):
    electric = load("saloon", {"driveline.model": "electric", "start.speed": 25})
    path = export(electric, tmp_path / "electric.fmu", component="driveline", fmi=2)
    result = load("saloon", {"driveline.fmu": path, "start.speed": 25}).simulate(stop=0.5)
    assert result["throttle"] == pytest.approx(electric.simulate(stop=0.5)["throttle"], abs=1e-4)
    assert np.abs(result["ax"]).max() < 1e-3


def test_one_wheel_may_have_an_fmu_but_not_a_share_of_one(lane_change, tmp_path):
    one, every = (export(lane_change[0], tmp_path / f"{name}.fmu", component=name) for name in ("brake.fl", "brake"))
    parts = load("saloon", {"brake.rr.fmu": one}).parts
    assert [type(parts[f"brake.{wheel}"]).__name__ for wheel in ("rl", "rr")] == ["Disc", "Fmu"]
    with pytest.raises(InputError, match=r"fills the whole of \[brake\]"):
        load("saloon", {"brake.front.fmu": every})


def foreign(path, names):
    """The FMU as another tool might have made it, with other names for its variables."""
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for file in files.keys() & {"modelDescription.xml", "terminalsAndIcons/terminalsAndIcons.xml"}:
        root = etree.fromstring(files[file])
        root.attrib.pop("generationTool", None)
        for node in root.xpath("//ModelVariables/* | //TerminalMemberVariable"):
            key = "name" if "name" in node.attrib else "variableName"
            node.set(key, names(node.get(key)))
        files[file] = etree.tostring(root)
    path.write_bytes(pack(files))
    return path


@pytest.mark.parametrize(
    ("version", "names", "ports"),
    [
        (2, lambda name: name, {}),
        (3, lambda name: name.replace("hub.", "w_").replace("contact.", "c_"), {}),
        (2, lambda name: name.replace("hub.", "wheel."), {"hub": "wheel"}),
        (
            2,
            lambda name: name.replace("hub.force[", "F").replace("F1]", "Fx").replace("F2]", "Fy").replace("F3]", "Fz"),
            {"hub.force": ["Fx", "Fy", "Fz"]},
        ),
    ],
    ids=["names", "terminals", "prefix", "scalars"],
)
def test_a_foreign_fmu_fits_by_names_by_terminals_or_by_a_map(lane_change, tmp_path, version, names, ports):
    car, fused = lane_change
    path = foreign(export(car, tmp_path / "tire.fmu", component="tire.fl", fmi=version), names)
    values = {"tire.fmu": path, "tire.ports": ports, "tire.fr.side": -1, "tire.rr.side": -1}
    assert deviation(load("saloon", values, maneuver="lane-change").simulate(), fused) < 0.01


def test_an_fmu_that_does_not_fit_gets_a_list_of_what_is_missing(specimen, cosim_cli):
    Path("car.toml").write_text(
        f'format = 1\nextends = "saloon"\n[brake]\nfmu = "{specimen().name}"\nports = {{ pedal = "u" }}'
    )
    outcome = cosim_cli("check", "car.toml")
    assert outcome.status == 2
    assert "car.toml: [brake] the new brake.fl lacks these ports: shaft.torque, shaft.speed." in outcome.err


def test_an_abs_made_with_pythonfmu3_keeps_the_wheels_turning_and_shortens_the_stop():
    plain, controlled = runpy.run_path(str(Path(__file__).parents[2] / "examples/abs_fmu.py"))["compare"]().values()
    assert plain["slip_ratio_fl"][plain["vx"] > 3].min() < -0.95
    assert all(controlled[f"slip_ratio_{w}"][controlled["vx"] > 3].min() > -0.3 for w in ("fl", "fr", "rl", "rr"))
    assert controlled.metrics["stopping_distance"] < 0.9 * plain.metrics["stopping_distance"]
