"""The textbook's estimates of a motorcycle's modes, each from a model with one or two freedoms."""

from __future__ import annotations

import math

import numpy as np

from components.motorcycle.chassis import Motorcycle
from cosim import LinearModel


def simplified_modes(machine: Motorcycle, damper: float, model: LinearModel) -> dict[str, complex]:
    """The least stable root of B.65, B.80, B.85 and B.110. Speed and tire stiffnesses are those of the full model."""

    def slope(output: str, state: str) -> float:
        return float(model.C[model.outputs.index(output), model.states.index(state)])

    front, rear = (-slope(f"fy_{wheel}", "vy") / slope(f"slip_angle_{wheel}", "vy") for wheel in ("front", "rear"))
    cornering, camber = front + rear, slope("fy_front", "roll") + slope("fy_rear", "roll")
    m, h, g, speed = machine.mass, machine.height, machine.gravity, abs(model.operating_point["vx"])
    (roll, _, yaw), fork, tilt = machine.ground_inertia, machine.fork_inertia[0], math.cos(machine.caster)

    def hinged(inertia: float, stiffness: float, arm: float) -> list[float]:
        """A body that swings about the steering axis, with a tire at `arm` behind it."""
        return [inertia * speed, stiffness * arm**2 + damper * speed, stiffness * arm * tilt * speed]

    center = (machine.a + machine.trail - h * math.tan(machine.caster)) * tilt
    polynomials = {
        "pendulum_capsize": [roll, 0, -m * g * h],
        "sliding_capsize": [
            m * (roll - m * h**2) * speed,
            cornering * roll,
            -m * h * speed * (camber + m * g),
            -cornering * m * g * h,
        ],
        "weave": hinged(yaw + m * center**2, rear, (machine.a + machine.b + machine.trail) * tilt),
        "wobble": hinged(fork, front, machine.trail * tilt),
    }
    return {name: complex(np.sort_complex(np.roots(terms))[-1]) for name, terms in polynomials.items()}
