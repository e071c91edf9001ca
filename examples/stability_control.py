"""A stability controller that brings an oversteering car through the sine with dwell of FMVSS 126.

Copy this file and stability_control.toml, which puts the controller into the car.
"""

from pathlib import Path

import systems.report
from components import Motion
from cosim import Component, Input, Output, Parameter, Sampled, State, absolute, clip, maximum, vector


class StabilityControl(Component):
    """Brakes the outer front wheel when the car yaws more than the driver asks for, or its tail slides out."""

    wheelbase = Parameter(2.66, "m", gt=0)
    steering_ratio = Parameter(17.1, gt=0)
    understeer = Parameter(6e-4, "s^2/m^2", "of the car that the driver should feel", ge=0)
    grip = Parameter(8.0, "m/s^2", "the greatest lateral acceleration to ask for", gt=0)
    sideslip_weight = Parameter(1.5, "1/s", "the yaw-rate error that a radian of sideslip counts for", ge=0)
    threshold = Parameter(0.08, "rad/s", "a smaller error is left alone", ge=0)
    gain = Parameter(3.0, "s/rad", "pedal travel for the error beyond the threshold", ge=0)
    lag = Parameter(0.05, "s", "of the hydraulics", gt=0)
    sample_time = Parameter(0.01, "s", gt=0)

    motion = Motion.flipped()  # A vehicle connects this by itself. A real controller must estimate the sideslip.
    steer = Input("rad")
    pedal = Input("1", "the driver's brake pedal")
    left = Output("1", "what the front left brake gets in place of the pedal")
    right = Output("1")
    demand = Sampled("1", "for the left and the right brake", shape=2)
    braking = State("1", "the demand after the lag", shape=2)

    def equations(self):
        speed = maximum(absolute(self.motion.vx), 1.0)
        asked = self.motion.vx * self.steer / (self.steering_ratio * self.wheelbase * (1 + self.understeer * speed**2))
        wanted = clip(asked, -self.grip / speed, self.grip / speed)
        error = self.motion.yaw_rate - wanted - self.sideslip_weight * self.motion.sideslip
        # Too much yaw to the left takes the right brake, and the other way round. Understeer takes neither.
        turning = vector(self.motion.yaw_rate < 0, self.motion.yaw_rate > 0) * (self.motion.vx > 4.0)
        self.next.demand = turning * clip(self.gain * (vector(-error, error) - self.threshold), 0, 0.6)
        self.rate.braking = (self.demand - self.braking) / self.lag
        self.left, self.right = maximum(self.pedal, self.braking[0]), maximum(self.pedal, self.braking[1])


if __name__ == "__main__":
    runs = {}
    for name, values in {"off": {"esc.gain": 0}, "on": {}}.items():
        car = systems.load(Path(__file__).with_suffix(".toml"), values)
        result = car.simulate()
        runs[f"stability control {name}"] = car, result
        verdict, ratio = "passed" if result.metrics["passed"] else "failed", result.metrics["yaw_rate_ratio_1000_ms"]
        print(f"{name}: {verdict}, with {abs(ratio):.0%} of the peak yaw rate left after 1 s (the limit is 35%)")
    systems.report.write_comparison("stability_control.html", runs)
