"""A beam axle from its roll center and roll steer."""

from __future__ import annotations

from components._sizing import Duties, Values
from components.suspension._beam import Beam
from components.suspension._frame import turned
from cosim import Parameter, Value, tan, vector


class BeamAxle(Beam):
    """A live beam axle that rolls about a roll center, which slides up and down the body.

    It steers in proportion to its roll, and winds up in proportion to its heave. Source: HVOSM 3.1.2 and 3.2.2.
    """

    track = Parameter(1.49, "m", "between the wheel centers", gt=0)
    roll_center = Parameter(0.0, "m", "its height above the wheel centers")
    roll_steer = Parameter(0.0, "1", "the steer to the left for a roll of the body to the right: rear understeer")
    anti_pitch = Parameter(0.0, "1/m", "the support that a unit of braking torque adds to the springs")

    def sized(self, duties: Duties, given: Duties) -> Values:
        values = super().sized(duties, given) | {key: duties[key] for key in ("track", "roll_steer") if key in duties}
        if "roll_center" in duties:
            values["roll_center"] = duties["roll_center"] - duties["radius"]
        return values

    def half_track(self) -> Value:
        return self.track / 2

    def pose(self, heave: Value, roll: Value) -> Value:
        gibbs = vector(tan(roll / 2), -self.anti_pitch * heave / 2, -self.roll_steer * tan(roll / 2))
        pivot = vector(0, 0, self.roll_center)
        return vector(vector(0, 0, heave) + pivot - turned(gibbs, pivot), gibbs)
