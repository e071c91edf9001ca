"""A combustion engine with a clutch, a stepped gearbox and differentials."""

from __future__ import annotations

import numpy as np

from components._mechanics import stick_slip
from components._sizing import Duties, Values, ratio, rows
from components.driveline._base import LIMITER, drive_duties
from components.driveline._differentials import Differentials
from cosim import (
    InputError,
    Parameter,
    Sampled,
    State,
    Table,
    Value,
    absolute,
    all_of,
    clip,
    entries,
    lookup,
    maximum,
    minimum,
    where,
)

KICKDOWN = (5, 6)  # The last attempts of trim that seek an equilibrium.


class Combustion(Differentials):
    """An engine map, a clutch that works itself, a gearbox with reverse, and differentials.

    The torque lies between the closed-throttle and the full-load curve, as in HVOSM 3.6.2. The clutch closes
    as the engine speeds up, so the engine never stalls, and it opens for each shift. Clutch and half-shafts
    are one spring behind a slider, and the gearbox's inertia turns with the engine.
    """

    full_load = Table(
        [[80, 130], [160, 200], [262, 255], [420, 245], [576, 212], [680, 160]],
        "rad/s",
        "N m",
        "the torque at full throttle over engine speed",
    )
    drag = Parameter(0.07, "N m s/rad", "the torque against the engine at closed throttle, over its speed", ge=0)
    idle_speed = Parameter(85.0, "rad/s", gt=0)
    max_speed = Parameter(660.0, "rad/s", "the rev limit", gt=0)
    engine_inertia = Parameter(0.19, "kg m^2", gt=0)
    gearbox_inertia = Parameter(0.07, "kg m^2", "at the gearbox's output", ge=0)
    ratios = Parameter([3.75, 2.235, 1.518, 1.132, 0.82], "1", "of the forward gears", gt=0, shape=(None,))
    reverse_ratio = Parameter(3.5, gt=0)
    final_ratio = Parameter(2.95, gt=0)
    efficiency = Parameter(0.91, gt=0, le=1)
    gear_efficiencies = Parameter(None, "1", "of each forward gear, in place of efficiency", gt=0, le=1, shape=(None,))
    clutch_torque = Parameter(380.0, "N m", "what the closed clutch can carry", gt=0)
    clutch_speeds = Parameter([100.0, 200.0], "rad/s", "where the clutch starts to bite, and where it is closed", gt=0)
    upshift_speeds = Parameter([270.0, 620.0], "rad/s", "at closed and at full throttle", gt=0)
    shift_time = Parameter(0.3, "s", gt=0)
    sample_time = Parameter(0.05, "s", "of the shift logic", gt=0)

    engine_speed = State("rad/s", start=85.0, output=True)
    windup = State("rad", "of the half-shafts")
    gear = Sampled("1", "the gear that is engaged", dtype=int, start=1, output=True)
    shifted_at = Sampled("s", start=-1e9)

    def check(self) -> None:
        super().check()
        if not self.idle_speed < self.clutch_speeds[0] < self.clutch_speeds[1] < self.max_speed:
            raise InputError("clutch_speeds must rise, and lie between idle_speed and max_speed.", "clutch_speeds")
        if (self.ratios[1:] >= self.ratios[:-1]).any():
            raise InputError("ratios must fall from gear to gear.", "ratios")
        if self.gear_efficiencies is not None and len(self.gear_efficiencies) != len(self.ratios):
            raise InputError("gear_efficiencies needs one number for each of the ratios.", "gear_efficiencies")

    def duties(self, place: Duties) -> Values:
        """Its power and its torque at full throttle, in the gears that it picks by itself."""
        curve, overall = rows(self.full_load), self.ratios * self.final_ratio
        revs = np.linspace(self.idle_speed, self.max_speed, 400)
        speeds = np.linspace(0, self.max_speed / overall[-1], 400)
        gears = (np.outer(speeds, overall[:-1]) > self.upshift_speeds[1]).sum(axis=1)
        engine = np.maximum(speeds * overall[gears], self.clutch_speeds[1])
        drag, limiter = self.drag * engine, np.clip((1 - engine / self.max_speed) * LIMITER, 0, 1)
        efficiency = self.efficiency if self.gear_efficiencies is None else self.gear_efficiencies[gears]
        torques = (limiter * (np.interp(engine, *curve.T) + drag) - drag) * overall[gears] * efficiency
        return drive_duties((revs * np.interp(revs, *curve.T)).max(), speeds, torques)

    def sized(self, duties: Duties, given: Duties) -> Values:
        """A similar engine of this power, and the final drive that ends at this wheel speed."""
        own = self.duties(duties)
        stronger, final_ratio = ratio(duties, own, "power"), self.final_ratio / ratio(duties, own, "wheel_speed")
        values = {
            name: self[name] * stronger for name in ("drag", "engine_inertia", "gearbox_inertia", "clutch_torque")
        }
        values |= {"full_load": rows(self.full_load, y=stronger), "final_ratio": final_ratio}
        return values | self._shafts(duties, values["engine_inertia"] * (self.ratios[-1] * final_ratio) ** 2)

    def gear_efficiency(self) -> Value:
        if self.gear_efficiencies is None:
            return self.efficiency
        gears = enumerate(entries(self.gear_efficiencies), 1)
        return sum((maximum(self.gear, 1) == number) * efficiency for number, efficiency in gears)

    def overall_ratio(self, gear: Value) -> Value:
        """Engine speed over wheel speed: negative in reverse and zero in neutral."""
        forward = sum((gear == number) * ratio for number, ratio in enumerate(entries(self.ratios), 1))
        return self.final_ratio * (forward - (gear < 0) * self.reverse_ratio)

    def engine_torque(self, throttle: Value) -> Value:
        """The governor adds throttle below the idle speed, and the limiter takes it away near the top."""
        governor = clip((1 - self.engine_speed / self.idle_speed) * 5 + 0.25, 0, 1)
        limiter = clip((1 - self.engine_speed / self.max_speed) * LIMITER, 0, 1)
        closed = -self.drag * self.engine_speed
        opening = (throttle + (1 - throttle) * governor) * limiter
        return closed + opening * (lookup(self.full_load, self.engine_speed) - closed)

    def lowest_gear(self, wheel_speed: Value, engine_speed: Value) -> Value:
        """The lowest forward gear that keeps the engine below `engine_speed`."""
        return 1 + sum(wheel_speed * self.final_ratio * ratio > engine_speed for ratio in entries(self.ratios)[:-1])

    def select_gear(self, automatic_choice: Value) -> Value:
        wanted = clip(self.controls.gear, -1, self.ratios.shape[0])
        return where(self.controls.automatic * (wanted > 0), automatic_choice, wanted)

    def shift(self, wheel_speed: Value, throttle: Value) -> None:
        """Shift up past a speed that rises with the throttle, and down when the lower gear is well short of it."""
        limit = self.upshift_speeds[0] + (self.upshift_speeds[1] - self.upshift_speeds[0]) * throttle**2
        choice = clip(self.gear, self.lowest_gear(wheel_speed, limit), self.lowest_gear(wheel_speed, 0.8 * limit))
        settled = self.time - self.shifted_at > 3 * self.shift_time
        self.next.gear = self.select_gear(where(settled + (self.gear < 1), choice, self.gear))
        self.next.shifted_at = where(self.next.gear == self.gear, self.shifted_at, self.time)

        # If the highest gear cannot hold the speed, as on a steep hill, trim tries that of full throttle.
        kicked_down = all_of(self.trim.attempt >= KICKDOWN[0], self.trim.attempt <= KICKDOWN[1])
        revs = where(kicked_down, self.upshift_speeds[1], self.upshift_speeds[0])
        self.initial.gear = self.select_gear(self.lowest_gear(wheel_speed, revs))
        # Each attempt of trim begins nearer to where the clutch bites: a crawl needs very little of it.
        biting = self.clutch_speeds[0] * (1 + 0.1 / maximum(self.trim.attempt, 1) ** 2)
        slipping = where(absolute(wheel_speed) > 0.01, biting, self.idle_speed)
        self.initial.engine_speed = maximum(wheel_speed * self.overall_ratio(self.gear), slipping)

    def equations(self) -> None:
        throttle, wheel_speed = clip(self.controls.throttle, 0, 1), self.mean_speed()
        self.shift(wheel_speed, throttle)
        ratio = self.overall_ratio(self.gear)
        per_ratio = where(ratio == 0, 0, 1 / ratio)
        engaged = minimum((self.time - self.shifted_at) / self.shift_time, 1)
        bite = clip(
            (self.engine_speed - self.clutch_speeds[0]) / (self.clutch_speeds[1] - self.clutch_speeds[0]),
            0,
            1,
        )

        limit = self.clutch_torque * absolute(ratio) * bite * engaged
        slip = self.engine_speed * per_ratio - wheel_speed
        torque, self.rate.windup = stick_slip(self.windup, slip, limit, self.shaft_stiffness, self.shaft_damping)
        self.share_out(torque)

        load = torque * per_ratio
        efficiency = self.gear_efficiency()
        load = maximum(load / efficiency, load * efficiency)
        inertia = self.engine_inertia + self.gearbox_inertia * (self.final_ratio * per_ratio) ** 2
        self.rate.engine_speed = (self.engine_torque(throttle * engaged) - load) / inertia
        self.trim.drift(engine_speed=(bite == 0) * self.rate.engine_speed)
