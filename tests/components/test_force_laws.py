"""The tire cases of the source documents, and what every force law must do."""

import numpy as np
import pytest

import components
from components.tire._rig import measure
from components.tire.calspan import Calspan
from components.tire.linear import Linear
from components.tire.magic_formula import MagicFormula
from components.tire.pacejka_89 import Pacejka89
from cosim import System

# The sets of appendix E without their shifts, as the reference values take them.
ABC = {
    "E2": {"a": [1.3, -53.3, 1190, 588, 2.52, 0, -0.519, 1], "c": [2.4, -4.4, -1.36, -4.1, -3.28, 0.245]},
    "E5": {"a": Pacejka89().a[:8], "b": Pacejka89().b[:9], "c": Pacejka89().c[:11]},
    "E7": {
        "a": [1.799, 0, 1688, 4140, 6.026, 0, -0.3589, 1],
        "b": [1.65, 0, 1688, 0, 229, 0, 0, 0, -10],
        "c": [2.068, -6.49, -21.85, 0.416, -21.31, 0.02942],
    },
    "E9": {"a": [1.3, 0, 800, 5019.3, 65.515], "c": [2.4, 0, -20, -0.61, -2.34, 0.02727]},
    "E10_front": {"a": [1.5, -27.9, 1280, -1000, 4, 0.015, -0.35, -1.99], "c": [2.4, -2.72, -2.28, 1.86, 2.73, 0.11]},
    "E10_rear": {"a": [1.5, -27.9, 1275, -1100, 4, 0.01, -0.35, -1.99], "c": [2.4, -2.72, -2.28, 1.86, 2.73, 0.11]},
}
P_KEYS = ("PCX1", "PDX1", "PEX1", "PEX4", "PKX1", "PCY1", "PDY1", "PEY1", "PEY3", "PKY1", "PKY2")
P_SETS = {
    "E1_front": (1.62, 0.941, 0.804, -3.79e-6, 41.3, 1.711, 0.9, 0.0584, -1.49e-5, -12.4, 1.08),
    "E3_front": (1.45, 1.0, 8.58e-7, -202, 25.1, 1.11, 0.982, 0.571, -0.323, -20.22, 2.72),
    "E4_front": (1.53, 1.2, 0.456, 0.174, 60.9, 0.0486, 18.1, 0.106, -1.57, -24.03, 1.7),
    "E6_front": (1.44, 1.27, -2.37e-5, -201, 35.8, 1.84, 1.19, -1.89e-4, 1060, -3050, 299),
    "E6_rear": (1.52, 1.49, -0.277, -1.04, 27.6, 1.41, 1.18, 0.358, 0.196, -60.1, 3.51),
    "E8_front": (1.76, 1.09, 0.552, 0, 19.1, 1.3, -0.857, 0.00117, -8.68e-5, -15.3, 2.93),
}


def at(tire, **point):
    return measure(tire, {"Fz": 4000, "kappa": 0, "alpha": 0, "gamma": 0, "Vx": 20, **point})


def check(tire, case, to_angle):
    """Compare each figure of a reference case with the mean of both signs of slip."""
    load, slips, signs = case["inputs"]["load"], np.linspace(1e-6, 1, 2001), np.array([[-1], [1]])
    lateral = np.r_[slips * np.pi / 4, np.radians(10)]
    turning = at(tire, Fz=load, alpha=signs * to_angle(lateral))
    fy, mz = ((sign * signs * turning[name]).mean(axis=0) for sign, name in ((-1, "Fy"), (1, "Mz")))
    fx = (signs * at(tire, Fz=load, kappa=signs * slips)["Fx"]).mean(axis=0)
    figures = {
        "peak_lateral_friction": fy.max() / load,
        "max_lateral_friction_to_45deg": fy.max() / load,
        "lateral_friction_at_10deg": fy[-1] / load,
        "peak_slip_angle": lateral[fy.argmax()],
        "cornering_stiffness": fy[0] / lateral[0],
        "pneumatic_trail": mz[0] / fy[0],
        "peak_longitudinal_friction": fx.max() / load,
        "slip_stiffness": fx[0] / slips[0],
    }
    results = {name: result for name, result in case.items() if isinstance(result, dict) and "tol" in result}
    assert results
    for name, result in results.items():
        assert figures[name] == pytest.approx(result["value"], abs=result["tol"]), name


@pytest.mark.parametrize(
    "name", ["E2_front", "E2_rear", "E5_front", "E5_rear", "E7_mean_load", "E9", "E10_front", "E10_rear"]
)
def test_pacejka_89_gives_the_textbook_figures(reference, name):
    sets = {"b": Pacejka89().b[:9], **(ABC.get(name) or ABC[name[:2]])}
    padded = {key: np.pad(sets[key], (0, size - len(sets[key]))) for key, size in {"a": 15, "b": 11, "c": 18}.items()}
    check(Pacejka89(**padded), reference[f"tire_{name}"], lambda angle: angle)


@pytest.mark.parametrize("name", P_SETS)
def test_pure_slip_sets_give_the_textbook_figures(reference, name):
    """The reference values take the slip angle itself as the lateral slip, and the model its tangent."""
    case = reference[f"tire_{name}"]
    check(
        MagicFormula(FNOMIN=case["inputs"]["nominal_load"], **dict(zip(P_KEYS, P_SETS[name], strict=True))),
        case,
        np.arctan,
    )


def test_calspan_follows_hvosms_slip_curve(reference):
    case = reference["hvosm_slip_curve"]
    values = {key: value for key, value in case["inputs"].items() if key not in ("load", "slips")}
    for sign in (-1, 1):
        fx = at(Calspan(**values), Fz=case["inputs"]["load"], kappa=sign * np.array(case["inputs"]["slips"]))["Fx"]
        np.testing.assert_allclose(sign * fx / 4000, case["friction"]["value"], atol=case["friction"]["tol"])


def test_the_lagged_calspan_tire_reaches_the_cosserat_reports_forces_with_its_time_constant(reference):
    case = reference["cosserat_tire"]
    for angle, force in zip(case["inputs"]["slip_angle"], case["lateral_force"]["value"], strict=True):
        wheel = {
            "position": [0, 0, 0.3],
            "axis": [0, 1, 0],
            "velocity": [7, 7 * np.tan(angle), 0],
            "angular_velocity": 0,
            "spin": 0,
        }
        rig = System(step=1e-4, stop=0.04).add("road", components.model("road", "plane")(contacts={"one": 1}))
        values = {f"hub.{key}": value for key, value in wheel.items()}
        rig.add("tire", Calspan(lagged=True, rigid=True, slip_stiffness=0, load=case["inputs"]["load"], **values))
        run = rig.connect("tire.contact", "road.one").simulate()
        assert run["tire.fy"][-1] == pytest.approx(force, abs=case["lateral_force"]["tol"])
        assert not run["tire.fx"].any()
        lagging = angle * (1 - np.exp(-200 * np.pi * run.time))
        np.testing.assert_allclose(run["tire.fy"], at(Calspan(), alpha=lagging)["Fy"], atol=0.1)


def test_calspans_circle_has_one_friction_all_round_and_its_ellipse_two():
    lateral = 1.0274 * (1.216 - 4.64e-5 * 4000 + 2.18e-11 * 4000**2)
    for limit, longitudinal in (("circle", lateral), ("ellipse", 0.7)):
        tire = Calspan(friction_limit=limit, peak_friction=0.7, sliding_friction=0.6)
        forces = at(tire, kappa=np.linspace(-0.15, 0.15, 31), alpha=0.4)
        np.testing.assert_allclose(np.hypot(forces["Fx"] / longitudinal, forces["Fy"] / lateral), 4000, rtol=1e-6)


def test_calspans_camber_force_peaks_at_45_degrees_and_overload_keeps_the_stiffness():
    cambers = np.radians(np.arange(90))
    assert at(Calspan(), gamma=cambers)["Fy"].argmin() == 45
    slopes = at(Calspan(overload=0.8), Fz=[0.8 * 12930, 30e3], alpha=1e-6)["Fy"] / -1e-6
    np.testing.assert_allclose(slopes, 2625 + 14.47 * 12930 * 0.8 * 0.2, rtol=1e-5)


def test_calspans_radial_spring_hardens():
    tire = Calspan(vertical_stiffness=2e5, hardening_deflection=0.05, hardening=4)
    assert [tire.spring_force(depth) for depth in (0.04, 0.07)] == pytest.approx([8000, 2e5 * (4 * 0.07 - 3 * 0.05)])


def test_the_linear_tire_is_linear_up_to_its_friction_circle():
    tire = Linear(cornering_stiffness=5e4, slip_stiffness=7e4, camber_stiffness=3e3, trail=0.03)
    forces = at(tire, kappa=[0.01, 0.3], alpha=[0.02, 0.3], gamma=[0.1, 0])
    assert (forces["Fx"][0], forces["Fy"][0], forces["Mz"][0]) == pytest.approx((700, -1299.6, 30), rel=2e-4)
    assert np.hypot(forces["Fx"][1], forces["Fy"][1]) == pytest.approx(4000)


@pytest.mark.parametrize("name", components.models("tire"))
def test_combined_slip_stays_in_an_ellipse_and_takes_energy_out_either_way(name):
    kappa, alpha = np.meshgrid(np.linspace(-1, 1, 81), np.linspace(-1.2, 1.2, 81))
    for speed in (20, -20):
        forces = at(components.model("tire", name)(), kappa=kappa, alpha=alpha, Vx=speed)
        fx, fy = forces["Fx"], forces["Fy"]
        assert np.hypot(fx / abs(fx).max(), fy / abs(fy).max()).max() < 1.05
        assert (fx * kappa - fy * np.tan(alpha) * np.sign(speed)).min() >= 0


@pytest.mark.parametrize("name", sorted({*components.models("tire")} - {"linear"}))
def test_camber_thrust_points_toward_the_lean_and_the_torque_aligns(name):
    tire = components.model("tire", name)()
    for speed in (20, -20):
        assert np.diff(at(tire, gamma=[-0.05, 0.05], Vx=speed)["Fy"]) < -100
    assert np.diff(at(tire, alpha=[-0.02, 0.02])["Mz"]) >= 0
