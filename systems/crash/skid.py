"""The motion after an impact."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import ellipe, ellipk

from cosim import InputError, Setting
from cosim.modeling.parameters import Array
from systems.crash._case import Case, Number, Required
from systems.crash._scene import SIZE, Track, direction, scene
from systems.drawing import Plot

WHEELS = ("fl", "fr", "rl", "rr")
CREEP = 1e-3  # m/s; below it friction fades, and at twice it the vehicle is at rest.
MAX_TURNS = 50


def ring_share(ratio: float) -> float:
    """The share of its friction with which a ring resists sliding, when its rim turns at `ratio` times its speed."""
    parameter = min(4 * ratio / (1 + ratio) ** 2, 1 - 1e-15)
    return float((1 + ratio) * ellipe(parameter) + (1 - ratio) * ellipk(parameter)) / math.pi


class Skid(Case):
    """A vehicle slides and spins to rest on a level road, with each wheel locked or free and at its static load.

    The model `ring` spreads locked wheels over a circle. The model `separate` lets the slide and the spin each have
    all the friction, which is the traditional shortcut and stops too soon.
    """

    model = Setting("wheels", "how friction is found", choices=("wheels", "ring", "separate"))
    mass = Required("kg", gt=0)
    yaw_inertia = Required("kg m^2", gt=0)
    wheelbase = Required("m", gt=0)
    track = Required("m", gt=0)
    front_share = Number("1", "of the weight", default=0.5, gt=0, lt=1)
    friction = Required("1", gt=0, le=10)
    speed = Required("m/s", ge=0, le=500)
    sideslip = Number("rad", "from the vehicle's x axis to its velocity", default=0.0)
    yaw_rate = Number("rad/s", default=0.0, ge=-100, le=100)
    position = Number("m", "at the start", default=[0.0, 0.0])
    yaw = Number("rad", "at the start", default=0.0)
    locked = Setting(WHEELS, "the wheels that do not turn", choices=WHEELS)
    steer = Number("rad", "of the front wheels", default=0.0)
    rolling_resistance = Number("1", "of a free wheel", default=0.02, ge=0, le=1)
    saturation_angle = Number("rad", "the slip angle at which a free wheel slides", default=math.radians(8), ge=0.01)
    stop = Number("s", "when to stop if the vehicle still moves", default=30.0, gt=0, le=600)
    gravity = Number("m/s^2", default=9.81, gt=0, le=100)
    size = SIZE

    units: ClassVar = {
        **dict.fromkeys(["distance", "final_position"], "m"),
        **dict.fromkeys(["duration", "spin_duration"], "s"),
        "rotation": "rad",
        "final_velocity": "m/s",
    }

    def check(self) -> None:
        super().check()
        if self.model != "wheels" and set(self.locked) != set(WHEELS):
            raise InputError(f'the model "{self.model}" has all its wheels locked.', "locked")
        gyration = math.sqrt(self.yaw_inertia / self.mass)
        if not 0.05 < gyration / math.hypot(self.wheelbase, self.track) < 5:
            raise InputError(f"yaw_inertia gives a radius of gyration of {gyration:.3g} m, which no such vehicle has.")

    def wheels(self) -> list[tuple[complex, float, complex | None]]:
        """Each wheel's place as x + iy in body axes, its load over the mass, and its heading if it is free."""
        front, rear = self.front_share, 1 - self.front_share
        axles = {"f": (rear * self.wheelbase, front, self.steer), "r": (-front * self.wheelbase, rear, 0.0)}
        wheels = []
        for name in WHEELS:
            x, share, steer = axles[name[0]]
            place = complex(x, self.track / 2 if name[1] == "l" else -self.track / 2)
            wheels.append((place, share * self.gravity / 2, None if name in self.locked else np.exp(1j * steer)))
        return wheels

    def grip(self, velocity: complex, heading: complex | None) -> complex:
        """A wheel's force over its load."""
        if heading is None:
            return complex(-self.friction * velocity / max(abs(velocity), CREEP))
        own = velocity / heading
        rolling = own.real / max(abs(own.real), CREEP)
        slip = math.atan2(own.imag, max(abs(own.real), CREEP)) / self.saturation_angle
        return -heading * complex(self.rolling_resistance * rolling, self.friction * min(max(slip, -1), 1))

    def motion(self) -> tuple[Array, Array]:
        """Times, and rows of x, y, yaw, distance, the velocity in earth axes, and the yaw rate."""
        wheels, gyration = self.wheels(), self.yaw_inertia / self.mass
        radius, most = sum(abs(place) for place, _, _ in wheels) / 4, self.friction * self.gravity

        def rates(time: float, state: Array) -> list[float]:
            _, _, yaw, _, vx, vy, spin = state.tolist()
            velocity, turn = complex(vx, vy), complex(math.cos(yaw), math.sin(yaw))
            if self.model == "wheels":
                forces = [load * self.grip(velocity / turn + 1j * spin * at, heading) for at, load, heading in wheels]
                force = turn * sum(forces)
                torque = sum((at.conjugate() * f).imag for (at, _, _), f in zip(wheels, forces, strict=True))
            else:
                speed, rim = max(abs(velocity), CREEP), max(abs(spin) * radius, CREEP)
                sliding, spinning = (
                    (ring_share(rim / speed), ring_share(speed / rim)) if self.model == "ring" else (1, 1)
                )
                force, torque = -most * sliding * velocity / speed, -most * spinning * radius**2 * spin / rim
            return [vx, vy, spin, abs(velocity), force.real, force.imag, torque / gyration]

        def moving(time: float, state: Array) -> float:
            return max(math.hypot(*state[4:6]), abs(state[6]) * radius) - 2 * CREEP

        moving.terminal = True  # type: ignore[attr-defined]
        first = np.array(
            [*self.position, self.yaw, 0, *(self.speed * direction(self.yaw + self.sideslip)), self.yaw_rate]
        )
        if moving(0, first) <= 0:
            return np.zeros(1), first[:, None]
        if self.yaw_rate**2 * gyration / (2 * most * radius) > MAX_TURNS * math.tau:
            raise InputError(f"the vehicle would spin more than {MAX_TURNS} times. Check yaw_rate and friction.")
        solved = solve_ivp(
            rates, (0, self.stop), first, "LSODA", events=moving, dense_output=True, rtol=1e-7, atol=1e-8
        )
        time = np.linspace(0, solved.t[-1], 1001)
        return time, solved.sol(time)

    def solve(self) -> dict[str, Any]:
        time, states = self.motion()
        x, y, yaw, distance, vx, vy, _ = states[:, -1]
        final = complex(vx, vy) * np.exp(-1j * yaw) * (time[-1] == self.stop)
        spinning = abs(states[6]) > 2 * CREEP
        return {
            "duration": time[-1],
            "spin_duration": time[spinning].max(initial=0.0),
            "distance": distance,
            "rotation": yaw - self.yaw,
            "final_position": np.array([x, y]),
            "final_velocity": np.array([final.real, final.imag]),
        }

    def plots(self, answer: Mapping[str, Any]) -> list[Plot]:
        time, states = self.motion()
        return [
            scene([Track("vehicle", self.size, time, states[:2].T, states[2])]),
            Plot("Speed", "time [s]", "m/s").add("speed", time, np.hypot(*states[4:6])),
            Plot("Yaw rate", "time [s]", "°/s").add("yaw rate", time, np.degrees(states[6])),
        ]
