"""What every steering system has."""

from __future__ import annotations

from components._sizing import Duties, Values
from components.ports import Rack
from cosim import Component, Input, Parameter


class Steering(Component):
    """Turns the steering-wheel angle into rack travel. A rack is named after the axle that it steers."""

    pinion_radius = Parameter(0.008, "m/rad", "rack travel for a turn of the steering wheel", gt=0)
    lock = Parameter(8.0, "rad", "the largest steering-wheel angle", gt=0)

    steer = Input("rad", "the steering-wheel angle, positive to the left")
    front = Rack()

    def duties(self, place: Duties) -> Values:
        """The travel of the rear rack over that of the front one."""
        return {"rear_ratio": 0.0}

    def sized(self, duties: Duties, given: Duties) -> Values:
        """A front rack alone must travel further to do the work of two."""
        further = 1.0 if "rear" in self.connectors else 1 - duties.get("rear_ratio", 0) * duties["rear_leverage"]
        return {"pinion_radius": self.pinion_radius * further, "lock": self.lock / further}
