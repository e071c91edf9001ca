"""A logged drive: the channels that a replay follows, and those that it is judged by."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim import InputError, Result
from cosim.files.logs import Samples, read_log
from cosim.modeling.parameters import Array
from cosim.modeling.texts import TEXT_TYPES
from systems.maneuvers._sensors import sensors_of
from systems.vehicles.limits import control_limits

if TYPE_CHECKING:
    from systems.vehicles.vehicle import Vehicle

WHEEL_ANGLE = "road_wheel_angle"
ALIASES = {
    **dict.fromkeys(("speed", "velocity", "ground speed", "vehicle speed"), "vx"),
    **dict.fromkeys(("steering angle", "steering wheel angle"), "steer"),
    "yawrate": "yaw_rate",
}
# Past these, a column with no unit is not in SI.
LIMITS = {"vx": 150.0, WHEEL_ANGLE: 1.3, "yaw_rate": 6.0, "sideslip": 3.2}
PEDALS = ("throttle", "brake", "gear")
DENSE = 0.11  # s; samples that lie further apart are a table that somebody meant, and have no spikes.
LONG_GAP = 1.0  # s


def without_spikes(samples: Samples) -> tuple[Samples, int]:
    """The samples less those that leap away and back at once, far more than the signal moves around them."""
    time, values = samples
    if len(values) < 20 or np.median(np.diff(time)) > DENSE:
        return samples, 0
    steps = np.pad(np.diff(values), 1)
    before, up, down, after = steps[:-3], steps[1:-2], steps[2:-1], steps[3:]
    leap = np.minimum(abs(up), abs(down)) * (up * down < 0)
    floor = max(8 * np.median(abs(steps)), 0.02 * np.ptp(np.percentile(values, [1, 99])))
    is_spike = np.pad(leap > np.maximum(floor, 2 * np.max(np.abs([before, after, up + down]), axis=0)), 1)
    return Samples(time[~is_spike], values[~is_spike]), int(is_spike.sum())


def span_of(channels: Sequence[Samples], window: Array | None) -> tuple[float, float]:
    """The part of the window in which any of these channels has samples."""
    first, last = min(each.time[0] for each in channels), max(each.time[-1] for each in channels)
    start, stop = (first, last) if window is None else (max(first, window[0]), min(last, window[1]))
    if stop <= start:
        place = "a log needs two times or more, but" if window is None else "the window lies outside the log:"
        raise InputError(f"{place} it runs from {first:.13g} s to {last:.13g} s.")
    return float(start), float(stop)


class Drive:
    """A log as one vehicle replays it."""

    def __init__(self, replay: Any, vehicle: Vehicle) -> None:
        ports = {name: vehicle.ports[path] for name, path in vehicle.outputs.items()}
        self.units = {name: p.unit for name, p in ports.items() if not p.shape and p.dtype not in TEXT_TYPES}
        self.units[WHEEL_ANGLE] = "rad"
        self.file: Path = replay.file
        limits = LIMITS | control_limits(vehicle.parts) | {"steer": 20.0}
        log = read_log(self.file, self.units, (), ALIASES, replay.columns, limits)
        self.sensors = sensors_of(replay.sensors, self.units)
        self.notes, self.doubts = [log.account], list[str]()

        names = self._to_follow(log.channels, replay.follow, replay.columns, log.account)
        self.steering = names[0]
        self.start, self.stop = span_of([log.channels[name] for name in names], replay.window)
        self.followed = {name: self._cleaned(name, log.channels[name]) for name in names}
        inside = {name: samples.between(self.start, self.stop) for name, samples in log.channels.items()}
        self.measured = {
            name: Samples(each.time, np.unwrap(each.values)) if name == "yaw" else each
            for name, each in inside.items()
            if each.time.size and name != WHEEL_ANGLE and (name == "vx" or name not in names)
        }
        self.notes.append(f"It follows {', '.join(names)}.")
        self._check_signs()

    def _to_follow(
        self, channels: Mapping[str, Samples], follow: str | None, chosen: Mapping[str, str], account: str
    ) -> list[str]:
        """The steering, then the speed or the pedals."""
        steering = [name for name in ("steer", WHEEL_ANGLE) if name in channels]
        pedals = [name for name in PEDALS if name in channels]
        on_pedals = follow == "pedals" or (follow is None and "vx" not in channels and "throttle" in pedals)
        lacks = {
            "steer": not steering,
            "vx": not on_pedals and "vx" not in channels,
            "throttle": on_pedals and "throttle" not in pedals,
        }
        for name in (name for name, is_missing in lacks.items() if is_missing):
            other = {"steer": f' or "{WHEEL_ANGLE}"', "vx": ' or "speed"'}.get(name, "")
            hint = f'Name it, as in maneuver.columns.{name}="NAME [unit]".'
            raise InputError(f'{self.file}: replay needs a column "{name}"{other}. {hint}\n{account}')
        return [min(steering, key=lambda name: name not in chosen), *(pedals if on_pedals else ["vx"])]

    def _cleaned(self, name: str, samples: Samples) -> Samples:
        inside = samples.between(self.start, self.stop).time
        gaps = np.diff(np.r_[self.start, inside, self.stop])
        if len(inside) > 20 and np.median(gaps) < DENSE and gaps.max() > LONG_GAP:
            at = np.r_[self.start, inside][gaps.argmax()]
            self.doubts.append(f"{self.file.name}: {name} has no sample for {gaps.max():.3g} s after t = {at:.13g} s.")
        kept, count = without_spikes(samples) if name not in PEDALS else (samples, 0)
        if count:
            self.notes.append(f"Removed {count} one-sample {'spike' if count == 1 else 'spikes'} from {name}.")
        return kept

    def _check_signs(self) -> None:
        """Driving forward, steering to the left gives a yaw rate and a lateral acceleration that are positive."""
        for name in (name for name in ("yaw_rate", "ay") if name in self.measured):
            time, values = self.sensors[name].corrected(self.measured[name])
            steering = self.true(self.steering).at(time) * (self.speed().at(time) > 0)
            steering, values = steering - steering.mean(), values - values.mean()
            if len(time) > 20 and steering @ values < -0.5 * np.linalg.norm(steering) * np.linalg.norm(values):
                self.doubts.append(
                    f"{self.file.name}: {name} and {self.steering} have opposite signs, but both are positive to "
                    f'the left. Put a minus before one, as in maneuver.columns.{name}="-NAME".'
                )

    def true(self, name: str) -> Samples:
        """A channel with its sensor's terms taken out."""
        return self.sensors[name].corrected(self.followed[name] if name in self.followed else self.measured[name])

    def speed(self) -> Samples:
        """The logged speed. A log that has none is taken to be at rest."""
        has_speed = "vx" in self.followed or "vx" in self.measured
        return self.true("vx") if has_speed else Samples(np.array([self.start]), np.zeros(1))

    def with_sensors(self, terms: Mapping[str, Any]) -> Drive:
        """The same drive, with these terms in place of its own."""
        twin = copy.copy(self)
        twin.sensors = sensors_of(terms, self.units)
        return twin

    def beside(self, result: Result | Mapping[str, Array]) -> dict[str, tuple[Array, Array, Array]]:
        """For each measurement within a run: its times, its values, and what its sensor reads of the run."""
        found = {}
        for name, samples in self.measured.items():
            time, values = samples.between(result["time"][0] - 1e-6, result["time"][-1] + 1e-6)
            if name in result and time.size:
                found[name] = time, values, self.sensors[name].reading(name, result, time)
        return found
