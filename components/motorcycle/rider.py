"""The rider's balance."""

from __future__ import annotations

from components.motorcycle._hands import Hands
from cosim import Parameter, State, Value, atan, clip, vector


def within(value: Value, limit: Value) -> Value:
    return clip(value, -limit, limit)


class Rider(Hands):
    """Leans the machine for the turn that is wanted, and keeps it there by steering into any fall.

    So a turn begins by steering out of it. At walking pace and in reverse the feet are down, and the hands steer
    directly. The rider has no delay and sits still. The gains hold the default machine up to its top speed.
    """

    wheelbase = Parameter(1.43, "m", "over the cosine of the caster, as the rider knows it", gt=0)
    max_steer = Parameter(0.6, "rad", gt=0)
    max_lean = Parameter(0.78, "rad", "the most that the rider dares", gt=0, lt=1.3)
    max_lean_rate = Parameter(1.55, "rad/s", gt=0)
    max_torque = Parameter(400.0, "N m", "on the handlebar", gt=0)
    lean_lag = Parameter(0.2, "s", "how gently the rider takes up a new lean", gt=0)
    lean_gain = Parameter(4800.0, "N m/rad", ge=0)
    lean_rate_gain = Parameter(880.0, "N m s/rad", ge=0)
    swerve_gain = Parameter(21.0, "N s^2", "against speed times yaw rate; it damps weave", ge=0)
    integral_time = Parameter(0.9, "s", "how soon the rider makes up for a lasting error of lean", gt=0)
    arm_stiffness = Parameter(5000.0, "N m/rad", "with the feet down", ge=0)
    arm_damping = Parameter(330.0, "N m s/rad", ge=0)
    leg_stiffness = Parameter(8000.0, "N m/rad", "in roll", ge=0)
    leg_damping = Parameter(1200.0, "N m s/rad", ge=0)
    max_support = Parameter(800.0, "N m", "of the legs", ge=0)
    walking_speed = Parameter(2.0, "m/s", "the feet are down below it, and up above twice as much", gt=0)
    gravity = Parameter(9.81, "m/s^2", ge=0)

    wanted_lean = State("rad")
    wanted_lean_rate = State("rad/s")
    held_torque = State("N m")

    def equations(self) -> None:
        motion, steer = self.motion, within(self.steer, self.max_steer)
        riding = clip(motion.vx / self.walking_speed - 1, 0, 1)
        lean = -atan(motion.vx**2 * steer / (self.wheelbase * self.gravity + 1e-9))
        rate = (within(lean, self.max_lean) - self.wanted_lean) / self.lean_lag
        self.rate.wanted_lean = self.wanted_lean_rate
        self.rate.wanted_lean_rate = (within(rate, self.max_lean_rate) - self.wanted_lean_rate) * 3 / self.lean_lag

        error = self.wanted_lean - motion.roll
        leaning = self.lean_gain * error - self.lean_rate_gain * motion.roll_rate
        balancing = leaning - self.swerve_gain * motion.vx * motion.yaw_rate
        walking = self.arm_stiffness * (steer - self.handlebar_angle)
        torque = self.held_torque + riding * balancing + (1 - riding) * walking
        self.torque = within(torque, self.max_torque) - self.arm_damping * self.handlebar_rate
        learning = riding**4 * leaning - (1 - riding) * self.held_torque
        unmet = torque - within(torque, self.max_torque)
        self.rate.held_torque = (learning - 2 * unmet) / self.integral_time
        legs = self.leg_stiffness * error - self.leg_damping * motion.roll_rate
        self.support = (1 - riding) * within(legs, self.max_support)
        self.trim.guess(
            10 * vector(lean - self.wanted_lean, error, self.wanted_lean_rate), self.handlebar_angle - steer
        )
