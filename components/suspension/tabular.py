"""A suspension from measured curves."""

from __future__ import annotations

import warnings

import numpy as np

from components._sizing import Duties, Values, ratio, rows
from components.suspension._fit import fit_pose, steering_left
from components.suspension._independent import HIGHEST_ROLL_CENTER, Independent
from components.suspension._polynomial import Polynomial
from cosim import CosimWarning, Curve, InputError, Parameter, Table, derived
from cosim.modeling.parameters import Array

TRAVEL = 0.09  # m; what the default curves are meant for
TRAVEL_CURVES = ("camber_curve", "toe_curve", "half_track_curve", "recession_curve", "anti_pitch_curve")
ROUGH = 10  # times the tolerances of a linkage's fit


def through(curve: Curve, at: Array, *, integrated: bool = False) -> Array:
    """A smooth line through the points that goes straight on past them, or its integral from zero."""
    from scipy.interpolate import CubicSpline, PPoly

    x, y = curve.x.values, curve.y.values
    if len(x) == 1:
        x, y = x + np.arange(2), np.repeat(y, 2)
    spline = CubicSpline(x, y)
    before, beyond = spline(x[[0, -1]], 1)
    pieces = np.column_stack([[0, 0, before, y[0] - before], spline.c, [0, 0, beyond, y[-1]]])
    line = PPoly(pieces, [x[0] - 1, *x, x[-1] + 1])
    return np.asarray(line.antiderivative()(at) - line.antiderivative()(0) if integrated else line(at))


class Tabular(Independent):
    """Independent wheels that follow measured curves of camber, toe, track and anti-pitch over their travel.

    Each curve is the left wheel's, and adds to the design value. The wheel steers about an axis that travels
    with it. The curves' slopes give the jacking forces. Source: HVOSM 3.2.2 and 3.5.
    """

    track = Parameter(1.49, "m", "between the wheel centers at the design position", gt=0)
    camber_curve = Table([[-0.08, 0.016], [0, 0], [0.08, -0.034]], "m", "rad", "added to camber")
    toe_curve = Table([[0, 0]], "m", "rad", "added to toe")
    half_track_curve = Table([[-0.08, -0.009], [0, 0], [0.08, -0.008]], "m", "m", "the wheel center's shift outward")
    recession_curve = Table([[0, 0]], "m", "m", "the wheel center's shift rearward")
    anti_pitch_curve = Table([[0, 0]], "m", "1/m", "the support that a unit of braking torque adds to the spring")
    steer_curve = Table(
        [[-0.065, -0.45], [0, 0], [0.065, 0.52]], "m", "rad", "the turn to the left about the steering axis, over rack"
    )
    caster = Parameter(0.08, "rad", "of the steering axis, positive with its top rearward", gt=-1, lt=1)
    kingpin_inclination = Parameter(0.16, "rad", "positive with its top inward", gt=-1, lt=1)
    kingpin_offset = Parameter([0.0, -0.065], "m", "x and y of the axis from the wheel center, at its height")

    def check(self) -> None:
        super().check()
        for name, member in self.members.items():
            if isinstance(member, Table) and name in vars(Tabular) and not np.diff(self[name].x.values).all():
                raise InputError(f"{name} must be smooth, so no two of its rows can have the same x.", name)

    def sized(self, duties: Duties, given: Duties) -> Values:
        """Whoever gives a curve over travel describes the axle, so then the other curves stay as they are."""
        values = super().sized(duties, given)
        if "steering_arm" not in duties:
            return values
        own, track = self.duties(duties), duties["track"]
        values |= {"track": track, "steer_curve": rows(self.steer_curve, x=ratio(duties, own, "steering_arm"))}
        if given.keys().isdisjoint(TRAVEL_CURVES):
            scale = duties["travel"] / TRAVEL
            camber, shift = rows(self.camber_curve, x=scale), rows(self.half_track_curve, scale, scale)
            roll_center = min(duties["roll_center"], HIGHEST_ROLL_CENTER * track)
            from_camber = -duties["radius"] * np.gradient(camber[:, 1], camber[:, 0])[1]
            shift[:, 1] += (2 * roll_center / track - from_camber - np.gradient(shift[:, 1], shift[:, 0])[1]) * shift[
                :, 0
            ]
            toe = [[0, 0], [duties["travel"], 2 * duties["roll_steer"] / track * duties["travel"]]]
            values |= {"camber_curve": camber, "half_track_curve": shift, "toe_curve": toe}
            values["kingpin_offset"] = self.kingpin_offset * min(scale, 1)
        return values

    def exact_pose(self, travel: Array, rack: Array) -> Array:
        from scipy.spatial.transform import Rotation

        def carrier(height: Array) -> Rotation:
            """The turn of the steering axis with the travel."""
            toe, camber = self.toe + through(self.toe_curve, height), self.camber + through(self.camber_curve, height)
            pitch = through(self.anti_pitch_curve, height, integrated=True)
            design = Rotation.from_euler("ZX", [-self.toe, -self.camber])
            return Rotation.from_euler("ZXY", -np.column_stack([toe, camber, pitch])) * design.inv()

        kingpin = np.array([-np.tan(self.caster), -np.tan(self.kingpin_inclination), 1])
        steered = Rotation.from_rotvec(np.outer(through(self.steer_curve, rack), kingpin / np.linalg.norm(kingpin)))
        pivot = np.array([*self.kingpin_offset, 0])
        swing = carrier(travel).apply(pivot - steered.apply(pivot))
        height = travel - swing[:, 2]  # Steering lifts the wheel center, so the axis travels that much less.
        x = swing[:, 0] - through(self.recession_curve, height)
        y = swing[:, 1] + through(self.half_track_curve, height) + self.track / 2
        turn = (carrier(height) * steered).as_quat()
        return np.column_stack([x, y, turn[:, :3] / turn[:, 3:]])

    @derived
    def fit(self) -> dict[str, Polynomial]:
        """The pose over travel and rack."""
        fit = fit_pose(steering_left(self.exact_pose), -abs(self.travel[0]), self.travel[1], self.rack_travel)
        if not fit.within(ROUGH):
            warnings.warn(f"a suspension's curves are rough and were smoothed: {fit}.", CosimWarning, 2)
        return fit.polynomials
