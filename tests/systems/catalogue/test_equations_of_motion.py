"""The wired saloon against one monolithic multibody model, written apart from the components."""

import ctypes

import casadi as ca
import numpy as np
import pytest

import systems
from components.suspension._fit import fitted_pose
from cosim.compiler.fuse import Group
from cosim.compiler.graph import Graph
from cosim.runtime.native import NativeUnit

CORNERS = [(axle, side) for axle in ("front", "rear") for side in (0, 1)]
WHEELS = ["fl", "fr", "rl", "rr"]
LOSSLESS = {
    "environment.gravity": 0,
    "environment.air_density": 0,
    "suspension.damping": 0,
    "suspension.preload": 0,
    "suspension.stop_force": 0,
}


def from_quaternion(q):
    w, v = q[0], q[1:]
    return (w**2 - ca.dot(v, v)) * ca.SX.eye(3) + 2 * v @ v.T + 2 * w * ca.skew(v)


def knuckle_pose(axle, side, travel, rack):
    """Center, rotation and design spin axis. Only the left wheel's fitted pose is taken from the component."""
    x, y, gx, gy, steer = ca.vertsplit(ca.SX(fitted_pose(axle.fit, travel, ca.SX((1, -1)[side] * rack))))
    gibbs = ca.skew(ca.vertcat(gx, gy, steer))
    cayley = ca.inv(ca.SX.eye(3) - gibbs) @ (ca.SX.eye(3) + gibbs)
    mirror = ca.diag(ca.DM([1, (1, -1)[side], 1]))
    outward = ca.DM(
        [np.sin(axle.toe) * np.cos(axle.camber), np.cos(axle.toe) * np.cos(axle.camber), -np.sin(axle.camber)]
    )
    return mirror @ ca.vertcat(x, y, travel), mirror @ cayley @ mirror, (1, -1)[side] * mirror @ outward


class Monolith:
    """Nine rigid bodies by Jourdain's principle, in earth axes.

    The speeds z are the chassis's velocity and angular velocity in its own axes, the four rates of travel, the
    four spins relative to the knuckles, and the prescribed speed of the front rack.
    """

    def __init__(self, car):
        q, z = ca.SX.sym("q", 12), ca.SX.sym("z", 15)
        position, quaternion, travel, rack = q[:3], q[3:7], q[7:11], q[11]
        body, chassis = from_quaternion(quaternion), car.parts["chassis"]
        turning = ca.vertcat(-ca.dot(quaternion[1:], z[3:6]), quaternion[0] * z[3:6] + ca.cross(quaternion[1:], z[3:6]))
        q_rate = ca.vertcat(body @ z[:3], turning / 2, z[6:10], z[14])

        def rate(value):
            return ca.reshape(ca.jtimes(ca.vec(value), q, q_rate), value.shape)

        def angular_velocity(rotation):
            return ca.inv_skew(rate(rotation) @ rotation.T)

        def about(axis, along, across):
            return across * ca.SX.eye(3) + (along - across) * axis @ axis.T

        inertia = np.diag(chassis.inertia) - chassis.product_of_inertia * np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
        loads = ca.SX.sym("loads", 8, 5)  # Force, torque, drive and brake of each wheel; then the air's wrench.
        air_force = body @ loads[:3, 4]
        air_torque = body @ loads[3:6, 4] + ca.cross(body @ chassis.mounts["aero"], air_force)
        bodies = [[chassis.mass, body @ inertia @ body.T, position, angular_velocity(body), air_force, air_torque]]
        potential, damping, spins = 0, ca.SX.zeros(15), []
        for i, (name, side) in enumerate(CORNERS):
            axle = car.parts[f"suspension.{name}"]
            center, rotation, axis = knuckle_pose(axle, side, travel[i], rack if name == "front" else 0)
            center, axis = position + body @ (chassis.mounts[name] + center), body @ rotation @ axis
            knuckle = angular_velocity(body @ rotation)
            wheel = knuckle + axis * z[10 + i]
            drive, brake = axis * loads[6, i], axis * loads[7, i]
            bodies[0][5] -= drive
            bodies += [
                [axle.unsprung_mass / 3, about(axis, *axle.knuckle_inertia), center, knuckle, 0, -brake],
                [
                    axle.unsprung_mass * 2 / 3,
                    about(axis, *axle.wheel_inertia),
                    center,
                    wheel,
                    loads[:3, i],
                    loads[3:6, i] + drive + brake,
                ],
            ]
            potential += axle.preload * travel[i] + axle.spring_rate * travel[i] ** 2 / 2
            potential += side * axle.anti_roll_rate * (travel[i] - travel[i - 1]) ** 2 / 2
            damping[6 + i] = axle.damping * z[6 + i]
            spins.append(ca.dot(axis, wheel))

        mass_matrix = kinetic = momentum = moment = 0
        forces = -damping - ca.vertcat(ca.SX.zeros(6), ca.gradient(potential, travel), ca.SX.zeros(5))
        for mass, inertia, center, omega, force, torque in bodies:
            velocity = rate(center)
            linear, angular = ca.jacobian(velocity, z), ca.jacobian(omega, z)
            mass_matrix += mass * linear.T @ linear + angular.T @ inertia @ angular
            forces += linear.T @ (force - mass * ca.DM([0, 0, chassis.gravity]) - mass * rate(velocity))
            forces += angular.T @ (torque - inertia @ rate(omega) - ca.cross(omega, inertia @ omega))
            kinetic += (mass * ca.dot(velocity, velocity) + ca.dot(omega, inertia @ omega)) / 2
            momentum += mass * velocity
            moment += mass * ca.cross(center, velocity) + inertia @ omega
        spins = ca.vertcat(*spins)
        self.spins = ca.Function("spins", [q, z], [spins, ca.jacobian(spins, z), rate(spins)])
        self.system = ca.Function("system", [q, z, loads], [mass_matrix, forces])
        self.conserved = ca.Function("conserved", [q, z], [kinetic + potential, momentum, moment])
        self.pinion = car.parts["steering"].pinion_radius

    def coordinates(self, states):
        """q and z from the wired car's states, whose spins are absolute."""

        def wheels(name):
            return np.concatenate([states[f"suspension.{axle}.{name}"] for axle in ("front", "rear")])

        rack, rack_speed = self.pinion * states["steering.angle"], self.pinion * states["steering.speed"]
        attitude = states["chassis.orientation"] / np.linalg.norm(states["chassis.orientation"])
        q = np.concatenate([states["chassis.position"], attitude, wheels("height"), rack])
        z = np.concatenate(
            [states["chassis.velocity"], states["chassis.angular_velocity"], wheels("speed"), np.zeros(4), rack_speed]
        )
        z[10:14] = wheels("spin") - self.spins(q, z)[0].full().ravel()
        return q, z


def start_unit(car, integrator="rk4"):
    graph = Graph(car)
    observed = [f"tire.{wheel}.hub.{name}" for wheel in WHEELS for name in ("force", "torque")]
    observed += [f"brake.{wheel}.shaft.torque" for wheel in WHEELS]
    observed += ["driveline.fl.torque", "driveline.fr.torque", "aero.mount.force", "aero.mount.torque"]
    unit = NativeUnit("car", Group(graph, list(graph.traced), observed), integrator)
    unit.begin(0.0, None)
    return unit


def random_states(generator, height):
    def spread(size, reach):
        return generator.uniform(-reach, reach, size)

    states = {
        "chassis.position": np.array([3, -2, height]) + spread(3, 0.02),
        "chassis.orientation": np.array([1, 0, 0, generator.uniform(-2, 2)]) + spread(4, 0.02),
        "chassis.velocity": np.array([15, 0, 0]) + spread(3, 2),
        "chassis.angular_velocity": spread(3, 1),
        "steering.angle": spread(1, 7),
        "steering.speed": spread(1, 10),
        "driveline.engine_speed": 400 + spread(1, 100),
    }
    for axle in ("front", "rear"):
        states |= {
            f"suspension.{axle}.{k}": v
            for k, v in (("height", spread(2, 0.05)), ("speed", spread(2, 0.5)), ("spin", 50 + spread(2, 20)))
        }
    return states | {f"tire.{wheel}.deflection": spread(2, 0.01) for wheel in WHEELS}


def test_the_wired_car_accelerates_as_one_monolithic_mass_matrix_says():
    car = systems.load("saloon", {"suspension.toe": 0.01}).without_driver()
    monolith, unit, generator = Monolith(car), start_unit(car), np.random.default_rng(1)
    places, loaded = unit.group.state_layout(), 0
    for _ in range(20):
        unit.set_states(random_states(generator, height=0.57))
        for name, value in {"steer": generator.uniform(-7, 7), "throttle": 0.5, "brake": 0.2, "gear": 1}.items():
            unit.u[unit.inputs[f"driver.{name}"]] = value
        unit.struct.evaluate(ctypes.addressof(unit.struct), 0.0)
        rates = {path: unit.rates()[place] for path, place in places.items()}

        def port(path):
            return unit.y[unit.outputs[path]] if path in unit.outputs else [0]

        loads = [
            np.concatenate(
                [
                    port(f"tire.{w}.hub.force"),
                    port(f"tire.{w}.hub.torque"),
                    port(f"driveline.{w}.torque"),
                    port(f"brake.{w}.shaft.torque"),
                ]
            )
            for w in WHEELS
        ]
        loads.append(np.concatenate([port("aero.mount.force"), port("aero.mount.torque"), [0, 0]]))
        loaded += sum(load[2] > 0 for load in loads[:4])

        q, z = monolith.coordinates(unit.get_states())
        mass, forces = (matrix.full() for matrix in monolith.system(q, z, np.transpose(loads)))
        rack = monolith.pinion * rates["steering.speed"]
        expected = np.concatenate([np.linalg.solve(mass[:14, :14], forces[:14, 0] - mass[:14, 14] * rack), rack])
        _, per_speed, drift = monolith.spins(q, z)
        expected[10:14] = (per_speed @ expected + drift).full().ravel()
        names = ["chassis.velocity", "chassis.angular_velocity"]
        names += [f"suspension.{axle}.{name}" for name in ("speed", "spin") for axle in ("front", "rear")]
        assert np.concatenate([rates[name] for name in names]) == pytest.approx(expected[:14], rel=1e-9, abs=0)
    unit.close()
    assert loaded > 40, "most wheels should have touched the road"


def advance(unit, states, step, duration):
    unit.set_states({**unit.group.start_values, **states})
    unit.begin(0.0, None)
    for k in range(round(duration / step)):
        assert unit.struct.step(ctypes.addressof(unit.struct), k * step, step) == 0
    return unit.get_states()


ORDERS = [("adams-bashforth", 2), ("rk4", 4), ("rosenbrock", 2)]


@pytest.fixture(scope="module")
def lossless():
    car = systems.load("saloon", LOSSLESS).without_driver()
    return car, Monolith(car)


@pytest.mark.parametrize(("integrator", "order"), ORDERS)
def test_a_lossless_car_in_flight_conserves_energy_and_momenta_to_the_integrators_order(lossless, integrator, order):
    car, monolith = lossless
    states = random_states(np.random.default_rng(2), height=100)
    states |= {"steering.angle": np.zeros(1), "steering.speed": np.zeros(1), "driveline.gear": np.zeros(1)}
    unit = start_unit(car, integrator)
    unit.u[:] = 0
    before = monolith.conserved(*monolith.coordinates(states))
    drifts = []
    for step in (1e-3, 5e-4):
        after = monolith.conserved(*monolith.coordinates(advance(unit, states, step, 0.5)))
        drifts.append([float(ca.norm_2(a - b) / ca.norm_2(b)) for a, b in zip(after, before, strict=True)])
    unit.close()
    assert max(drifts[0]) < (1e-4 if order == 2 else 1e-9)
    assert np.log2(np.divide(*drifts)).min() > order - 0.2


@pytest.mark.parametrize(("integrator", "order"), ORDERS)
def test_each_integrator_shows_its_order_on_the_whole_car_in_a_turn(integrator, order):
    car = systems.load("saloon", {"start.speed": 20}).without_driver()
    unit = start_unit(car, integrator)
    unit.u[unit.inputs["driver.gear"]] = 3
    unit.trim()
    # Start inside the turn, where no slip changes its sign and the equations are smooth.
    unit.u[unit.inputs["driver.throttle"]], unit.u[unit.inputs["driver.steer"]] = 0.3, 0.4
    states = advance(unit, unit.get_states(), 1e-3, 1.0)
    unit.u[unit.inputs["driver.steer"]] = 0.6
    ends = [advance(unit, states, step, 0.1)["chassis.angular_velocity"] for step in (5e-4, 2.5e-4, 1.25e-4)]
    unit.close()
    differences = np.linalg.norm(np.diff(ends, axis=0), axis=1)
    assert np.log2(differences[0] / differences[1]) == pytest.approx(order, abs=0.25)
