"""`cosim compare`."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cosim import Result
from cosim.modeling.ports import Variable

STEP = ("single-track", "--maneuver", "step-steer")


def test_twice_the_steer_doubles_a_linear_cars_response(cosim_cli):
    arguments = ("compare", *STEP, "--set", "maneuver.steer=0.01", "--with", "maneuver.steer=0.02")
    first, second = json.loads(cosim_cli(*arguments, "--json", "--report", "both.html").out)["runs"]
    assert second["metrics"]["steady_yaw_rate"] == approx(2 * first["metrics"]["steady_yaw_rate"], rel=1e-4)
    assert second["differences"]["yaw_rate"] == approx(0.5, rel=1e-4)
    assert "<td>maneuver.steer</td><td>0.01 rad</td><td>0.02 rad</td>" in Path("both.html").read_text("utf-8")
    assert "(+100.0 %)" in cosim_cli(*arguments).out


def test_run_equals_its_own_files_in_every_format(cosim_cli):
    files = [f"run.{suffix}" for suffix in ("csv", "parquet", "mf4", "mat")]
    for file in files:
        assert cosim_cli("run", *STEP, "--out", file).status == 0
    outcome = cosim_cli("compare", *files, *STEP, "--json", "--report", "all.html")
    runs = json.loads(outcome.out)["runs"]
    assert [run["name"] for run in runs] == [*files, "single-track"]
    assert {gap for run in runs for gap in run["differences"].values()} == {0}
    assert len({run["metrics"]["peak_yaw_rate"] for run in runs}) == 1


def test_runs_with_other_times_are_compared_where_both_have_values(cosim_cli):
    for name, time, offset in (("a.csv", np.linspace(0, 10, 11), 0), ("b.csv", np.linspace(2.5, 8, 7), 2)):
        Result({"x": Variable()}, np.column_stack([time, time + offset])).save(name)
    assert json.loads(cosim_cli("compare", "a.csv", "b.csv", "--json").out)["runs"][1]["differences"] == {
        "x": approx(0.2)
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.csv"], "from 2 to 10 different runs"),
        (["a.csv", "a.csv"], "different runs"),
        (["a.csv", "b.csv"], "no channel in common"),
        (["a.csv", "missing.csv"], "missing.csv"),
        (["a.csv", "b.csv", "--with", "chassis.mass=1"], "Name a target"),
        (["a.csv", "b.csv", "--report", "b.csv"], "would be overwritten"),
        (["saloon", "--with", "chassis.mas=1"], 'Did you mean "mass"'),
    ],
)
def test_bad_comparison_is_refused_with_its_cause(cosim_cli, arguments, message):
    Path("a.csv").write_text("time,a\n0,1\n")
    Path("b.csv").write_text("time,b\n0,1\n")
    outcome = cosim_cli("compare", *arguments)
    assert outcome.status == 2 and message in outcome.err
    assert Path("b.csv").read_text() == "time,b\n0,1\n"


def test_measurement_as_a_spreadsheet_saves_it_is_compared_in_the_runs_units(cosim_cli):
    Path("measured.csv").write_text(
        "Time [ms];vx [km/h];yaw_rate [deg/s];note\r\n0;80,0;0;dry\r\n500;88,0;0;\r\n", encoding="utf-16"
    )
    runs = json.loads(cosim_cli("compare", "measured.csv", *STEP, "--json").out)["runs"]
    assert runs[1]["differences"] == approx({"vx": 1 / 11, "yaw_rate": 0}, abs=1e-6)
