"""Four-wheel steering."""

from __future__ import annotations

import numpy as np

from components._sizing import Duties, Values, rows
from components.ports import Motion, Rack
from components.steering.rack_and_pinion import RackAndPinion
from cosim import State, Table, absolute, lookup

CRUISING = 15.0  # m/s; where the ratio counts as a duty


class FourWheel(RackAndPinion):
    """A front rack, and a rear rack that follows it in a ratio that changes with speed.

    Steering the rear against the front tightens slow turns, and steering it with the front calms fast ones.
    """

    rear_ratio = Table(
        [[0, -0.3], [8, -0.15], [15, 0], [30, 0.15]], "m/s", "1", "rear over front rack travel; negative against it"
    )

    motion = Motion.flipped()
    rear = Rack()
    rear_angle = State("rad", "of the rear pinion")
    rear_speed = State("rad/s", "of the rear pinion")

    def duties(self, place: Duties) -> Values:
        return {"rear_ratio": float(np.interp(CRUISING, *rows(self.rear_ratio).T))}

    def sized(self, duties: Duties, given: Duties) -> Values:
        """It keeps a ratio that the vehicle had. Its own is one of the wheels' angles, whatever their arms."""
        if duties.get("rear_ratio"):
            return {"rear_ratio": [[0, duties["rear_ratio"]]]}
        return {"rear_ratio": rows(self.rear_ratio, y=1 / duties["rear_leverage"])}

    def equations(self) -> None:
        super().equations()
        wanted = lookup(self.rear_ratio, absolute(self.motion.vx)) * self.angle
        self.rate.rear_angle, self.rate.rear_speed = self.servo(self.rear, wanted, self.rear_angle, self.rear_speed)
