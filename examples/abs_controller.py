"""An anti-lock controller for one wheel, written for the pythonfmu3 exporter. abs_fmu.py puts it on the saloon."""

from pythonfmu3 import Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability


class AntiLock(Fmi3Slave):
    """Moves the brake's pedal so that the slip stays near the peak of the tire's force."""

    def __init__(self, **options):
        super().__init__(**options)
        self.time = self.demand = self.speed = self.wheel_speed = self.pedal = self.learned = 0.0
        self.radius, self.target_slip = 0.287, 0.12
        roles = {
            Fmi3Causality.independent: ["time"],
            Fmi3Causality.input: ["demand", "speed", "wheel_speed"],
            Fmi3Causality.output: ["pedal"],
            Fmi3Causality.parameter: ["radius", "target_slip"],
        }
        for causality, names in roles.items():
            variability = Fmi3Variability.fixed if causality == Fmi3Causality.parameter else Fmi3Variability.continuous
            for name in names:
                self.register_variable(Float64(name, causality=causality, variability=variability))

    def do_step(self, current_time, step_size):
        """A PI controller on the tread's speed, which never asks for more than the driver does."""
        reserve = self.wheel_speed * self.radius - (1 - self.target_slip) * self.speed
        self.learned = min(max(self.learned + 2.0 * reserve * step_size, 0.0), self.demand)
        self.pedal = self.demand if self.speed < 1 else min(max(self.learned + 0.1 * reserve, 0.0), self.demand)
        return True
