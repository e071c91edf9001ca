"""The pseudo-rigid chassis, and the vehicle of O'Reilly, Papadopoulos, Lo and Varadi's report."""

import numpy as np
import pytest

import components
import systems
from cosim import InputError, System

Cosserat = components.model("chassis", "cosserat")
START_HEIGHT = 0.6


def holds(case, **found):
    expected = {name: entry for name, entry in case.items() if isinstance(entry, dict) and "value" in entry}
    for name, entry in expected.items():
        assert np.asarray(found[name]) == pytest.approx(np.array(entry["value"]), abs=entry["tol"]), name


def in_the_reports_terms(result, rows):
    directors = result["directors"][rows]
    found = {f"d{i + 1}{j + 1}": directors[..., i, j] for i in range(3) for j in range(3)}
    return found | {"r1": result["x"][rows], "r2": result["y"][rows], "r3": result["z"][rows] - START_HEIGHT}


def drive(reference, name):
    """One of the report's runs, which start level and out of equilibrium."""
    speed, given = reference["cosserat_data"]["inputs"]["initial_speed"], reference[name]["inputs"]
    car = systems.load("cosserat-car", {"chassis.velocity": [speed, 0, 0], "simulation.trim": False})
    result = car.simulate(inputs={"time": [0, 4.01], "steer": [given["steer"]] * 2}, interval=1e-3)
    rows = np.round(np.array(given["times"]) * 1e3).astype(int)
    x_rate, y_rate, yaw_rate = (np.gradient(result[channel], result.time)[rows] for channel in ("x", "y", "yaw"))
    found = {"heading": result["yaw"][rows], "speed": np.hypot(x_rate, y_rate), "yaw_rate": yaw_rate}
    return result, found | in_the_reports_terms(result, rows)


def test_the_reports_straight_run(reference):
    holds(reference["cosserat_straight"], **drive(reference, "cosserat_straight")[1])


def test_the_reports_turn(reference):
    result, found = drive(reference, "cosserat_curve")
    x, y = result["x"][1000:4001], result["y"][1000:4001]
    *center, rest = np.linalg.lstsq(np.column_stack([2 * x, 2 * y, 1 + 0 * x]), x**2 + y**2)[0]
    circle = {"circle_centre": center, "circle_radius": np.sqrt(rest + np.dot(center, center))}
    holds(reference["cosserat_curve"], speed_over_yaw_rate=found["speed"] / found["yaw_rate"], **circle, **found)


def test_the_car_starts_in_the_reports_equilibrium(reference):
    result = systems.load("cosserat-car").simulate(stop=0.5)
    for row in (0, -1):
        loads = {"front_load": result["fz_fl"][row], "rear_load": result["fz_rr"][row]}
        holds(reference["cosserat_static"], **loads, **in_the_reports_terms(result, row))


def test_the_cars_natural_frequencies(reference):
    undamped = {f"strut_{wheel}.damping": 0 for wheel in ("fl", "fr", "rl", "rr")}
    car = systems.load("cosserat-car", {**undamped, "road.friction": 0, "tire.A0": 0, "tire.A1": 0, "start.speed": 7})
    roots = car.linearize().eigenvalues
    hertz = np.sort(roots.imag[roots.imag > 1]) / (2 * np.pi)
    holds(reference["cosserat_frequencies"], suspension_hz=hertz[:3], elastic_hz=hertz[3:], highest_hz=hertz[-1])


def test_the_cars_director_inertias_and_lame_constants(reference):
    chassis, strain = systems.load("cosserat-car").parts["chassis"], np.diag([1.0, 0, 0])
    stress = np.array(chassis.stress(strain).nonzeros(), dtype=float).reshape(3, 3)
    euler = np.array(chassis.euler_tensor().nonzeros(), dtype=float).reshape(3, 3)
    holds(
        reference["cosserat_data"],
        director_inertias=np.diag(euler),
        lame=[stress[1, 1], (stress[0, 0] - stress[1, 1]) / 2],
    )


def test_the_cars_tire_has_the_reports_side_force(reference):
    given = (case := reference["cosserat_tire"])["inputs"]
    tire, forces = systems.load("cosserat-car").parts["tire.fl"], []
    for angle in given["slip_angle"]:
        held = {
            name: value.reshape(tire.inputs[name].shape)
            for name, value in tire.start_values.items()
            if name in tire.inputs
        }
        held |= {"load": given["load"], "hub.velocity": [7 * np.cos(angle), 7 * np.sin(angle), 0]}
        forces.append(System().add("tire", tire.replace(**held)).simulate(stop=0.1)["tire.fy"][-1])
    holds(case, lateral_force=forces)


def test_the_saloon_converges_to_the_rigid_one_as_its_modulus_grows():
    def run(**chassis):
        return systems.load("saloon", {"chassis": chassis}, maneuver="step-steer").simulate(stop=2.5, step=1e-4)

    rigid, errors = run(), []
    for modulus in (1e7, 1e8, 1e9):
        soft = run(model="cosserat", modulus=modulus, retardation_time=3 / np.sqrt(modulus))
        errors.append([abs(soft[c] - rigid[c]).max() / abs(rigid[c]).max() for c in ("yaw_rate", "roll", "fz_fl")])
    assert (np.array(errors[1:]) < np.array(errors[:-1]) / 8).all()
    assert max(errors[-1]) < 1e-4


def tumble(retardation_time):
    """The energy and both momenta of the saloon's free body, found from its directors alone."""
    start = {"velocity": [3, -1, 2], "angular_velocity": [4, -2, 3], "deformation_rate": [2, -3, 1, 4, -2, 3]}
    values = {"model": "cosserat", "retardation_time": retardation_time, "gravity": 0, **start}
    body = systems.load("saloon", {"chassis": values}).parts["chassis"]
    step = 1e-5
    result = System().add("body", body).simulate(stop=1, step=step, record=["body.directors", "body.motion.[xyz]"])

    def rate(values):
        return (8 * (values[3:-1] - values[1:-3]) - (values[4:] - values[:-4])) / (12 * step)

    position = np.column_stack([result[f"body.motion.{axis}"] for axis in "xyz"])
    velocity, directors, flow = rate(position), result["body.directors"][2:-2], rate(result["body.directors"])
    inertia = np.diag(body.inertia) - body.product_of_inertia * np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
    momenta = (np.trace(inertia) / 2 * np.eye(3) - inertia) @ flow
    strain, ratio = (directors @ directors.transpose(0, 2, 1) - np.eye(3)) / 2, body.poisson_ratio
    squares = (strain**2).sum(axis=(1, 2)) + ratio / (1 - 2 * ratio) * np.trace(strain, axis1=1, axis2=2) ** 2
    stored = body.volume * body.modulus / (1 + ratio) * squares / 2
    energy = (body.mass * (velocity**2).sum(axis=1) + (momenta * flow).sum(axis=(1, 2))) / 2 + stored
    assert stored.max() > 0.1 * energy[0]
    angular = body.mass * np.cross(position[2:-2], velocity) + np.cross(directors, momenta).sum(axis=1)
    return energy, body.mass * velocity, angular


def drift(values):
    return abs(values - values[0]).max() / abs(values[0]).max()


def test_a_free_body_conserves_energy_and_both_momenta():
    assert max(map(drift, tumble(0.0))) < 1e-8


def test_viscosity_takes_energy_and_no_momentum():
    energy, linear, angular = tumble(5e-4)
    assert np.diff(energy[::100]).max() < 0
    assert max(drift(linear), drift(angular)) < 1e-8


def test_an_inertia_that_no_solid_has_is_refused():
    with pytest.raises(InputError, match="less than the sum of the other two"):
        Cosserat(inertia=[100, 500, 700])
