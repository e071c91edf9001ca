import numpy as np
import pytest

import systems
from cosim import CosimWarning, InputError
from systems.maneuvers.drive_cycle import DriveCycle


@pytest.mark.parametrize(("name", "length"), [("wltc_3b", 23266), ("udds", 11990)])
def test_the_saloon_follows_the_cycle_within_2_kmh_and_1_s(data, name, length):
    file = data / "cycles" / f"{name}.csv"
    result = systems.load("saloon", {"maneuver.file": file}, maneuver="drive-cycle").simulate(interval=0.05)
    time, speed = np.loadtxt(file, delimiter=",", skiprows=1, encoding="utf-8-sig").T[:2]
    near = np.array([np.interp(result.time + shift, time, speed) for shift in np.linspace(-1, 1, 41)])
    error = np.maximum(result["vx"] - near.max(axis=0), near.min(axis=0) - result["vx"]).max()
    assert result.time[-1] == pytest.approx(time[-1])
    assert error < 2 / 3.6
    assert result.metrics["peak_speed_error"] == pytest.approx(error, abs=0.02)
    assert result.metrics["passed"]
    assert result.metrics["distance"] == pytest.approx(length, rel=1e-3)


def test_a_trace_that_the_car_cannot_follow_fails(tmp_path):
    (tmp_path / "steep.csv").write_text("Time;Speed [km/h]\n100;0\n102;100\n105;100\n")
    metrics = (
        systems.load("saloon", {"maneuver.file": tmp_path / "steep.csv"}, maneuver="drive-cycle").simulate().metrics
    )
    assert not metrics["passed"]
    assert 3.5 < metrics["time_outside"] < 4


def test_the_default_cycle_is_the_first_part_of_the_nedc(data):
    """The public file leaves out the first second."""
    time, speed = DriveCycle(file=data / "cycles/nedc.csv").trace
    assert np.interp(time[:196] + 1, *DriveCycle().trace) == pytest.approx(speed[:196], abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [("time,speed\n0,0\n", "two rows"), ("time,speed\n1,0\n0,1\n", "rises"), ("time,speed\n0,0\n9,180\n", "km/h")],
)
def test_a_bad_cycle_is_refused(tmp_path, text, message):
    (tmp_path / "cycle.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        DriveCycle(file=tmp_path / "cycle.csv")


def test_grades_are_not_dropped_in_silence(tmp_path):
    (tmp_path / "cycle.csv").write_text("cycSecs,cycMps,cycGrade\n0,0,0\n9,9,0.05\n")
    with pytest.warns(CosimWarning, match="grades"):
        DriveCycle(file=tmp_path / "cycle.csv")
