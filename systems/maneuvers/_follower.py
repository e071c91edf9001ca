"""The hands and feet that follow a log."""

from __future__ import annotations

from typing import Any

import numpy as np

from cosim import (
    Curve,
    Input,
    Parameter,
    Result,
    Setting,
    State,
    Value,
    absolute,
    all_of,
    any_of,
    clip,
    derived,
    lookup,
    maximum,
    minimum,
    where,
)
from cosim.modeling.parameters import Option
from systems.maneuvers._drive import PEDALS
from systems.maneuvers._signals import averaged
from systems.vehicles.maneuver import Maneuver

GAIN, LEARNING = 8.0, 10.0  # 1/s and 1/s^2: the acceleration asked for a speed error, and for its integral
LEAD = 0.08  # s; about the lag of an engine or a brake
SMOOTHING = 0.3  # s; the span over which the log's acceleration is taken
SLIPS = 0.12, 0.3  # Between these slip ratios the foot comes off the pedal.
SLIP_LAG = 0.02  # s
AT_THE_WHEELS = 0.65  # of the peak power, in a usual gear
STOPPED = 0.1  # m/s
LOST = 2.0  # m/s


class Held(Option):
    """Any object, for `derived` methods to read."""

    def parse(self, value: Any) -> Any:
        return value


class Follower(Maneuver):
    """Steers as a log does, and works the pedals for its speed or as it does. `replay` runs as this."""

    drive = Held()
    steering = Held()
    gears = Held()
    on_pedals = Setting(False)
    by_hand = Setting(False, "there are `gears` to follow")
    wheels = Setting((), "those whose slip is felt")
    responses = Parameter([3.0, 14.0], "m/s^2", "the acceleration of full throttle and of full brake, roughly", gt=0)
    power = Parameter(1e4, "W/kg", "which limits what the throttle gives at speed", gt=0)

    learned = State("m/s^2", "the acceleration that it takes to hold the speed")
    felt_slip = State("1", "the largest slip ratio of any wheel")

    def setup(self) -> None:
        for wheel in self.wheels:
            self.declare(f"slip.{wheel}", Input("1"))

    @derived
    def logged(self) -> dict[str, Any]:
        drive = self.drive
        time, speed = drive.speed()
        first = np.r_[True, np.diff(time) > 0]
        time, speed = time[first], speed[first]
        rate = averaged(time, np.gradient(speed, time), SMOOTHING) if len(time) > 1 else 0 * speed
        curves = {name: drive.true(name) if name in drive.followed else ([0.0], [0.0]) for name in PEDALS}
        curves["gear"] = self.gears or curves["gear"]
        curves |= {"steer": self.steering, "speed": (time, speed), "acceleration": (time - LEAD, rate)}
        place = np.array(drive.sensors["vx"].position, dtype=float)
        return {"place": place, **{name: Curve.through(*samples) for name, samples in curves.items()}}

    def metrics(self, result: Result) -> dict[str, Any]:
        """The errors are those of the whole run, also after a spin."""
        errors = {name: read - measured for name, (_, measured, read) in self.drive.beside(result).items()}
        rms = {f"rms_error_{name}": float(np.sqrt(np.mean(error**2))) for name, error in errors.items()}
        return {**super().metrics(result), **rms}

    def throttle_response(self) -> Value:
        return minimum(self.responses[0], AT_THE_WHEELS * self.power / maximum(absolute(self.motion.vx), 1))

    def follow_speed(self) -> tuple[Value, Value, Value, Value]:
        """The throttle, the brake, the direction, and the rate at which it learns."""
        motion, place = self.motion, self.logged["place"]
        wanted, rate = lookup(self.logged["speed"], self.time), lookup(self.logged["acceleration"], self.time)
        direction = where(wanted < -STOPPED, -1, 1)
        error = direction * (wanted - (motion.vx + motion.pitch_rate * place[2] - motion.yaw_rate * place[1]))
        effort = self.learned + direction * rate + GAIN * error
        pedal = maximum(effort, 0) / self.throttle_response() + minimum(effort, 0) / self.responses[1]
        most = clip((SLIPS[1] - self.felt_slip) / (SLIPS[1] - SLIPS[0]), 0, 1)
        most = where(absolute(motion.vx) < LOST, 1, most)
        is_waiting = all_of(absolute(wanted) < STOPPED, absolute(rate) < 3 * STOPPED)
        is_free = any_of(absolute(pedal) < most, error * pedal < 0)
        pedal = where(is_waiting, -0.5, most * clip(pedal, -1, 1))
        message = f"the speed is more than {LOST:g} m/s off the log's. The vehicle may lack the power or the grip"
        self.valid_while(absolute(error) < LOST, message)
        learning = where(is_waiting, -self.learned, is_free * LEARNING * error)
        return maximum(pedal, 0), maximum(-pedal, 0), direction, learning

    def equations(self) -> None:
        plan, driver, trimming = self.plan, self.driver, self.trim.active
        plan.x = plan.y = plan.heading = plan.speed = plan.acceleration = 0
        self.next.station = 0
        gear = lookup(self.logged["gear"], self.time, hold=True) if self.by_hand else driver.gear
        if self.on_pedals:
            throttle, brake = (clip(lookup(self.logged[name], self.time), 0, 1) for name in PEDALS[:2])
            learning = 0
        else:
            throttle, brake, direction, learning = self.follow_speed()
            gear = where(direction < 0, -1, gear if self.by_hand else 1)
        ours = {"steer": lookup(self.logged["steer"], self.time), "throttle": throttle, "brake": brake}
        for name, value in ours.items():
            self.controls[name] = where(trimming, driver[name], value)
        is_drivers = trimming * (gear <= 0)
        self.controls.gear = where(is_drivers, driver.gear, gear)
        self.controls.automatic = any_of(is_drivers, not self.by_hand)

        slip: Value = 0
        for wheel in self.wheels:
            slip = maximum(slip, absolute(self[f"slip.{wheel}"]))
        holding = driver.throttle * self.throttle_response() - driver.brake * self.responses[1]
        holding = where(absolute(self.motion.vx) < STOPPED, 0, holding)
        self.rate.learned = where(trimming, holding - self.learned, learning)
        self.rate.felt_slip = (where(trimming, 0, minimum(slip, 1)) - self.felt_slip) / SLIP_LAG
