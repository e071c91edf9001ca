"""A step steer of the BMW 320i against the multi-body model of commonroad-vehicle-models."""

import pytest
from scipy.integrate import solve_ivp
from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.utils.tire_model import formula_lateral
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

import systems

SPEED, STEER, RATIO = 20.0, 0.019, 16.0


@pytest.fixture(scope="module")
def theirs():
    bmw = parameters_vehicle2()

    def rates(time, state):
        return vehicle_dynamics_mb(list(state), [STEER / 0.1 * (time < 0.1), 5 * (SPEED - state[3])], bmw)

    end = solve_ivp(rates, (0, 4), init_mb([0, 0, 0, SPEED, 0, 0, 0], bmw), max_step=0.004, rtol=1e-4).y[:, -1]
    return {"yaw_rate": end[5], "roll": -end[6]}


def ours(camber_sign):
    bmw = parameters_vehicle2()
    values = {"environment.air_density": 0, "driveline.driven": ["rear"], "driver.steering_ratio": RATIO}
    axles = {
        "front": (bmw.a, bmw.T_f, bmw.m_uf, bmw.K_sf, bmw.K_sdf, bmw.K_tsf, bmw.D_f),
        "rear": (-bmw.b, bmw.T_r, bmw.m_ur, bmw.K_sr, bmw.K_sdr, bmw.K_tsr, bmw.D_r),
    }
    unsprung_yaw = 0
    for name, (x, track, mass, spring, damper, bar, camber) in axles.items():
        unsprung_yaw += mass * (x**2 + track**2 / 4)
        values[f"chassis.mounts.{name}"] = [x, 0, bmw.R_w - bmw.h_s]
        values[f"suspension.{name}"] = {
            **{"model": "tabular", "track": track, "unsprung_mass": mass / 2, "wheel_inertia": [bmw.I_y_w, 0.01]},
            **{"spring_rate": spring, "damping": damper, "anti_roll_rate": -bar / track**2, "camber": 0},
            "preload": bmw.m_s * 9.81 * (1 - abs(x) / (bmw.a + bmw.b)) / 2,
            "camber_curve": [[0, 0], [1, camber]],
            "half_track_curve": [[0, 0], [1, camber * bmw.R_w]],  # Its roll centers lie on the ground.
            "steer_curve": [[0, 0], [0.008, 1 / RATIO]],
            **{"caster": 0, "kingpin_inclination": 0, "kingpin_offset": [0, 0]},
        }
    values["chassis"] = {"mass": bmw.m_s, "inertia": [bmw.I_Phi_s, bmw.I_y_s, bmw.I_z - unsprung_yaw]}
    values["chassis.product_of_inertia"] = bmw.I_xz_s
    shape = {
        name.replace("_", "").upper(): getattr(bmw.tire, name)
        for name in vars(bmw.tire)
        if name[:3] in ("p_c", "p_d", "p_e")
    }
    values["tire"] = {
        **{"model": "magic-formula", "FNOMIN": 3000, **shape, "PDX2": 0, "PDY2": 0, "PKX1": bmw.tire.p_kx1},
        **{"PKY1": 50 * bmw.tire.p_ky1, "PKY2": 100, "QDZ1": 0},  # Its cornering stiffness goes with the load.
        **{"PHY3": camber_sign * bmw.tire.p_hy3, "PVY3": camber_sign * bmw.tire.p_vy3},
        **{"radius": bmw.R_w + 2700 / bmw.K_zt, "vertical_stiffness": bmw.K_zt},
        **{"rolling_resistance": 0, "rolling_resistance_rise": 0},
    }
    values["maneuver"] = {"speed": SPEED, "steer": STEER * RATIO}
    return {
        name: column[-1] for name, column in systems.load("saloon", values, maneuver="step-steer").simulate().items()
    }


def test_the_steady_yaw_rate_is_within_5_percent(theirs):
    """That model's camber thrust points away from the lean, so ours is given the same sign."""
    same = ours(camber_sign=-1)
    assert SPEED * theirs["yaw_rate"] == pytest.approx(0.3 * 9.81, rel=0.1)
    assert same["yaw_rate"] == pytest.approx(theirs["yaw_rate"], rel=0.05)
    assert same["roll"] == pytest.approx(theirs["roll"], rel=0.1)


def test_with_camber_thrust_toward_the_lean_the_car_understeers_more_than_that_model(theirs):
    bmw = parameters_vehicle2()
    assert theirs["yaw_rate"] > 0 and theirs["roll"] > 0  # It leans out of the turn, which is a negative angle there,
    assert formula_lateral(0, -theirs["roll"], 3000, bmw.tire)[0] > 0  # and yet the thrust points into the turn.
    assert 0.93 < ours(camber_sign=1)["yaw_rate"] / theirs["yaw_rate"] < 0.96
