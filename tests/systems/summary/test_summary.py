import json
import math

import pytest

from systems.reading.targets import catalogue


@pytest.fixture
def summary(cosim_cli):
    def summary(*arguments):
        outcome = cosim_cli("summary", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return summary


def test_the_saloon_has_its_printed_figures(summary):
    found = summary("saloon")
    printed = {"mass": 1150, "wheelbase": 2.66, "front_share": 0.6, "cg_height": 0.57, "yaw_inertia": 1850}
    printed |= {"power": 122e3, "drag_area": 0.36 * 2.06, "top_speed": 200 / 3.6}
    assert {key: found[key] for key in printed} == pytest.approx(printed, rel=0.015)
    assert (found["drive"], found["estimated"]) == ("front", [])
    assert found["wheel_loads"]["fl"] == pytest.approx(0.3 * 1150 * 9.81, rel=2e-3)


def test_modes_and_turning_circle_are_those_of_the_closed_forms(summary, tmp_path):
    sheet = "mass = 1500\nwheelbase = 2.8\ntrack = 1.5\nfront_share = 0.5\nride_frequency = 1.4\ntire_radius = 0.33"
    (tmp_path / "car.toml").write_text(f"format = 1\n[vehicle]\n{sheet}\n")
    found = summary("car.toml", "--set", "suspension.damping=300", "--report", "page.html")
    modes = {mode["name"]: mode["frequency"] for mode in found["modes"]}
    assert modes["heave"] == pytest.approx(1.4, rel=0.02)
    # A wheel of 12 % of its corner hops between the tire, which its load deflects by R / 22, and the spring.
    tire = 375 * 9.81 / (0.33 / 22)
    spring = 1 / (1 / (330 * (math.tau * 1.4) ** 2) - 1 / tire)
    assert modes["wheel hop front"] == pytest.approx(math.sqrt((tire + spring) / 45) / math.tau, rel=0.04)
    assert modes["heave"] < min(modes["pitch"], modes["roll"]) < 3
    # The rack's reach is 0.47 steering arms, so the wheels turn by its arcsine.
    assert found["turning_circle"] == pytest.approx(
        2 * math.hypot(2.8 / math.tan(math.asin(0.47)) + 0.75, 2.8), rel=0.05
    )
    assert "cg_height" in found["estimated"] and "track" not in found["estimated"]
    assert "wheel hop front" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["semi-truck", "lunar-rover", "motorcycle", "single-track", "cosserat-car"])
def test_every_kind_of_vehicle_has_a_summary(summary, name):
    mass = {"semi-truck": 39150, "lunar-rover": 660, "motorcycle": 290, "single-track": 1150, "cosserat-car": 1573}
    assert name in catalogue()
    assert summary(name)["mass"] == pytest.approx(mass[name], rel=2e-3)


def test_a_system_that_is_no_vehicle_is_refused(cosim_cli):
    outcome = cosim_cli("summary", "quarter-car")
    assert (outcome.status, "is no vehicle" in outcome.err) == (2, True)
