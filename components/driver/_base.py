"""What every driver has."""

from __future__ import annotations

from components.ports import Controls, Motion, Plan
from cosim import Component, Value, absolute, floor, maximum, vector, where

AT_REST = 0.01  # m/s


class Driver(Component):
    """Works the controls. For trim it leaves its steering and its pedal free, to hold the start's speed and course."""

    motion = Motion.flipped()
    plan = Plan.flipped()
    controls = Controls()

    def at_rest(self) -> Value:
        return absolute(self.motion.vx) < AT_REST

    def pedals(self, pedal: Value) -> tuple[Value, Value]:
        """Throttle and brake from one pedal that runs from -1 to 1."""
        return maximum(pedal, 0), maximum(-pedal, 0)

    def start_with(self, steer: Value, pedal: Value) -> None:
        """The trim conditions on the free steering and pedal: at rest, straight ahead and on the brakes."""
        self.trim.require(where(self.at_rest(), vector(steer, pedal + 1), 0))

    def first_pedal(self) -> Value:
        """Where the search for the pedal begins: on the throttle and on the brake, in turn."""
        on_throttle = self.trim.attempt > 2 * floor(self.trim.attempt / 2)
        return where(self.at_rest(), -1, where(on_throttle, 0.1, -0.05))

    def first_gear(self) -> Value:
        """Reverse or forward, as the vehicle moves at the start."""
        return where(self.motion.vx < -AT_REST, -1, 1)
