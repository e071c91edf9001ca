"""The contact law of a structure that crushes."""

from __future__ import annotations

from cosim import Component, Output, Parameter, State, Value, clip, dot, minimum, norm

RELAXATION = 2e-3  # s; the damping over the unloading stiffness.


class Crushing(Component):
    """A stiff spring and a damper behind a slider, which yields at the force that the crush has reached.

    So the force follows the crush on the way in, and falls along the stiff spring on the way out. Whatever the
    geometry does, the contact can give back only what that spring holds.
    """

    unloading_stiffness = Parameter(40e6, "N/m", "the larger, the less rebound; at most 40,000 times the mass", gt=0)
    friction = Parameter(0.3, ge=0)

    force = Output("N", "along the normal")
    crush = Output("m", "the depth of the overlap")
    compression = State("m", "of the spring that unloads")

    def elastic_force(self, speed: Value) -> Value:
        """The force at a closing speed, if the slider held."""
        return self.unloading_stiffness * (self.compression + RELAXATION * speed)

    def push(self, strength: Value, velocity: Value, normal: Value) -> Value:
        """The force on a body whose point of contact has `velocity` relative to what lies along `normal`."""
        closing = dot(velocity, normal)
        force, sliding = clip(self.elastic_force(closing), 0, strength), velocity - closing * normal
        drag = minimum(self.friction * force / norm(sliding), self.unloading_stiffness * RELAXATION)
        return -force * normal - drag * sliding

    def settle(self, force: Value) -> None:
        """Assign the normal force, and the spring's rate under it."""
        self.force = force
        self.rate.compression = (force / self.unloading_stiffness - self.compression) / RELAXATION
