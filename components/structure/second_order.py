"""Any linear mechanical system."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cosim import Component, Input, InputError, Output, Parameter, State, derived, vector
from cosim.modeling.parameters import Array

MAX_SIZE = 100
MATRICES = ("mass", "damping", "gyroscopic", "stiffness", "circulatory")


def split(matrix: Array, directions: Array) -> tuple[Array, Array]:
    """As many of the directions as the matrix tells apart, and those of their combinations that it takes to zero."""
    from scipy.linalg import null_space, qr

    mapped = matrix @ directions
    if not mapped.size or np.abs(mapped).max() <= 1e-13 * np.abs(matrix).max():
        return directions[:, :0], directions
    null = null_space(mapped)
    pivots = qr(mapped, mode="r", pivoting=True)[1][: len(null) - null.shape[1]]
    return directions[:, np.sort(pivots)], directions @ null


class SecondOrder(Component):
    """`M x'' + (C + G) x' + (K + H) x = force`, for up to 100 coordinates in any consistent units.

    The mass matrix may be singular. A coordinate with damping but no mass has one state, and one with neither
    has none: it follows the force at once. Source: the chassis textbook's appendices, A.1 and A.2.3.
    """

    mass = Parameter([[1.0]], "", "M", shape=(None, None))
    damping = Parameter(None, "", "C; zero if left out, as are the other matrices", shape=(None, None))
    gyroscopic = Parameter(None, "", "G", shape=(None, None))
    stiffness = Parameter(None, "", "K", shape=(None, None))
    circulatory = Parameter(None, "", "H", shape=(None, None))
    start_position = Parameter(None, "", "zero if left out", shape=(None,))
    start_velocity = Parameter(None, "", "zero if left out", shape=(None,))

    def setup(self) -> None:
        size = len(self.mass)
        if size > MAX_SIZE:
            raise InputError(f"mass has {size} rows, and may have at most {MAX_SIZE}.", "mass")
        for name in (*MATRICES, "start_position", "start_velocity"):
            if self[name] is not None and set(self[name].shape) != {size}:
                wanted = f"be {size} by {size}" if name in MATRICES else f"have {size} numbers"
                raise InputError(f"{name} must {wanted}, as mass has {size} rows.", name)

        shape = size if size > 1 else ()
        self.declare("force", Input("", "on each coordinate", shape=shape, default=0.0))
        self.declare("position", Output("", shape=shape))
        self.declare("velocity", Output("", shape=shape))
        heavy, damped, _ = self.directions
        position, velocity = (
            np.linalg.solve(np.hstack(self.directions), np.zeros(size) if start is None else start)
            for start in (self.start_position, self.start_velocity)
        )
        for name, start in (("x", position[: heavy.shape[1] + damped.shape[1]]), ("v", velocity[: heavy.shape[1]])):
            if start.size:
                self.declare(name, State("", shape=start.size, start=start))

    def total(self, *names: str) -> Array:
        return np.asarray(sum((self[name] for name in names if self[name] is not None), 0 * self.mass))

    @cached_property
    def directions(self) -> tuple[Array, Array, Array]:
        """As columns: the motions that have inertia, those that have only damping, and the rest."""
        heavy, massless = split(self.mass, np.eye(len(self.mass)))
        return heavy, *split(self.total("damping", "gyroscopic"), massless)

    @derived
    def laws(self) -> dict[str, Array]:
        """The matrices that give rates and outputs from `[x, v]`, and from the force."""
        heavy, damped, static = self.directions
        damping, stiffness = self.total("damping", "gyroscopic"), self.total("stiffness", "circulatory")
        # The unknowns are the accelerations of the first, the speeds of the second and the positions of the third.
        leading = np.hstack([self.mass @ heavy, damping @ damped, stiffness @ static])
        if np.linalg.matrix_rank(leading / (np.linalg.norm(leading, axis=0) + 1e-300)) < len(leading):
            raise InputError("these matrices leave a motion with no mass, damping or stiffness to decide it.", "mass")
        moving, size = np.hstack([heavy, damped]), len(leading)
        forces = np.hstack([-stiffness @ moving, -damping @ heavy, np.eye(size)])
        cuts = [heavy.shape[1], moving.shape[1]]
        acceleration, creep, deflection = np.split(np.linalg.solve(leading, forces), cuts)
        x, v, _ = np.split(np.eye(forces.shape[1]), [moving.shape[1], -size])

        rates = np.vstack([v, creep, acceleration])
        position = moving @ x + static @ deflection
        laws = {"rates": rates, "position": position, "velocity": position[:, :-size] @ rates}
        return {name: law for name, law in laws.items() if law.size}

    def equations(self) -> None:
        heavy, damped, static = (directions.shape[1] for directions in self.directions)
        known = vector(*(self[name] for name in self.states), self["force"])
        states = 2 * heavy + damped
        if states:
            rates = self.laws["rates"] @ known
            self.rate.x = rates[: heavy + damped]
            if heavy:
                self.rate.v = rates[heavy + damped :]
        # The force is left out where it cannot act at once, or a feedback would seem to be an algebraic loop.
        for name, at_once in (("position", static), ("velocity", damped + static)):
            self[name] = self.laws[name] @ known if at_once else self.laws[name][:, :states] @ known[:states]
