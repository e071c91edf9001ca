"""Steering with no dynamics."""

from __future__ import annotations

from components._sizing import Duties, Values
from components.ports import Rack
from components.steering._base import Steering
from cosim import Input, Parameter, clip


class Direct(Steering):
    """Racks that are always where the steering wheel says. It has no states, and so adds no modes.

    The wheels take the racks' positions but not their speeds, as handling models assume.
    """

    rear_ratio = Parameter(0.0, "1", "rear rack travel over front rack travel; negative steers the opposite way")

    rear_steer = Input("rad", "more travel of the rear rack, as a steering-wheel angle", default=0.0)
    rear = Rack(optional=True)

    def duties(self, place: Duties) -> Values:
        return {"rear_ratio": self.rear_ratio}

    def sized(self, duties: Duties, given: Duties) -> Values:
        return {"rear_ratio": duties.get("rear_ratio", self.rear_ratio)}

    def equations(self) -> None:
        angle = clip(self.steer, -self.lock, self.lock)
        self.front.travel = self.pinion_radius * angle
        self.rear.travel = self.pinion_radius * (self.rear_ratio * angle + self.rear_steer)
        self.front.velocity = self.rear.velocity = 0
