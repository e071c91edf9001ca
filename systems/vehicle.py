"""A vehicle: a system whose slots are wired for the user."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from components.chassis import Chassis
from components.driver.external import External
from cosim import Result, System
from cosim.playback import read_inputs
from systems.maneuvers import Maneuver
from systems.slots import SLOTS, Axles, positions

if TYPE_CHECKING:
    from cosim.analysis import LinearModel


class Vehicle(System):
    """Slot parts named `chassis`, `suspension.front`, `tire.fl` and so on, beside `start` and `maneuver`."""

    def __init__(self, name: str, axles: Axles) -> None:
        super().__init__(name)
        self.axles = axles
        self._start_follows_maneuver = False
        """Nobody gave a speed, so the start has the maneuver's default. With no driver, it is at rest."""

    @property
    def wheels(self) -> list[str]:
        """The wheels from front to rear, the left one first."""
        return [wheel for wheels in self.axles.values() for wheel in wheels]

    @property
    def maneuver(self) -> Maneuver:
        """What the vehicle is asked to do."""
        maneuver = self.parts["maneuver"]
        assert isinstance(maneuver, Maneuver)
        return maneuver

    def _corners(self) -> dict[str, str]:
        """Each wheel's `Corner`: on its axle's suspension or, where there is none, on the chassis."""
        return {
            wheel: f"suspension.{axle}.{side}" if f"suspension.{axle}" in self.parts else f"chassis.{wheel}"
            for axle, wheels in self.axles.items()
            for wheel, side in zip(wheels, ("left", "right"), strict=False)
        }

    def _wire(self, bodies: Sequence[str]) -> None:
        """Make each usual connection whose ends exist. An axle hangs on the last body with a mount of its name."""
        pairs = [
            ("chassis.aero", "aero.mount"),
            ("maneuver.plan", "driver.plan"),
            ("driver.controls", "maneuver.driver"),
            ("maneuver.controls", "driveline.controls"),
            ("maneuver.controls", "start.controls"),
            ("maneuver.controls.steer", "steering.steer"),
        ]
        for axle in self.axles:
            body = next((b for b in reversed(bodies) if f"{b}.{axle}" in self._connectors), "chassis")
            pairs += [(f"{body}.{axle}", f"suspension.{axle}.mount")]
            pairs += [
                (f"steering.{axle}", f"suspension.{axle}.rack"),
                (f"steering.{axle}", f"chassis.{axle}_rack"),
            ]
        for wheel, corner in self._corners().items():
            pairs += [
                (f"{corner}.hub", f"tire.{wheel}.hub"),
                (f"{corner}.drive", f"driveline.{wheel}"),
                (f"{corner}.brake", f"brake.{wheel}.shaft"),
                (f"tire.{wheel}.contact", f"road.{wheel}"),
                ("maneuver.controls.brake", f"abs.{wheel}.pedal"),
                (f"tire.{wheel}.slip_ratio", f"abs.{wheel}.slip_ratio"),
                (f"abs.{wheel}.brake_pedal", f"brake.{wheel}.pedal"),
                ("maneuver.controls.brake", f"brake.{wheel}.pedal"),
            ]
        for name, part in self.parts.items():
            if "motion" in part.connectors and part.connectors["motion"].is_flipped:
                pairs.append(("chassis.motion", f"{name}.motion"))
        for pair in pairs:
            self._complete(*pair)

    def _expose_channels(self, others: Sequence[str]) -> None:
        """The motion of each body, the controls, and every output of a part that is in no connector."""
        channels = {suffix[1:]: paths[0] for suffix, paths in self._find("chassis.motion").items()}
        channels |= {name: f"maneuver.controls.{name}" for name in ("steer", "throttle", "brake", "gear")}
        for name in [*(name for slot in SLOTS for name in positions(slot, self.axles)), "maneuver", *others]:
            part = self.parts.get(name)
            for key in part.outputs if part else ():
                if part and key.rpartition(".")[0] not in part.connectors:
                    position = name.partition(".")[2]
                    channel = f"{name}.{key}" if name in others else f"{key}_{position}" if position else key
                    channels[channel] = f"{name}.{key}"
        for name in others:
            if isinstance(self.parts.get(name), Chassis):
                channels |= {name + suffix: paths[0] for suffix, paths in self._find(f"{name}.motion").items()}
        channels |= {f"travel_{wheel}": f"{corner}.travel" for wheel, corner in self._corners().items()}
        for name, path in channels.items():
            if path in self.ports:
                self.expose(name, path)
        self._expose_controls()

    def _expose_controls(self) -> None:
        if isinstance(self.parts.get("driver"), External) and "steer" not in self.inputs:
            for name in ("steer", "throttle", "brake", "gear", "automatic"):
                self.expose(name, f"driver.{name}")

    def without_driver(self) -> Self:
        """A copy whose inputs are the controls: `steer`, `throttle`, `brake`, `gear` and `automatic`."""
        twin = self.copy()
        if not isinstance(self.parts["driver"], External):
            twin.replace("driver", External())._expose_controls()
            twin.replace("maneuver", Maneuver(vehicle_size=self.maneuver.vehicle_size))
            if self._start_follows_maneuver:
                twin.replace("start", self.parts["start"].replace(speed=0.0))
        return twin

    def _prepared(self, inputs: str | os.PathLike[str] | Mapping[str, Any] | None) -> System:
        """A table of `inputs` replaces the driver, and a `gear` column in it shifts by hand."""
        if inputs is None:
            return self.maneuver.prepare(self)
        twin = self.without_driver()
        columns = read_inputs(inputs, {name: twin.ports[paths[0]] for name, paths in twin.inputs.items()})
        if "gear" in columns:
            columns.setdefault("automatic", 0 * columns["gear"])
        if "stop" not in self.settings.given and columns["time"][-1] > self.settings.start:
            twin.settings = self.settings.replace(stop=columns["time"][-1])
        return System._prepared(twin, columns)

    def linearize(self) -> LinearModel:
        """The linear model about the start, with no driver. Its inputs are the controls."""
        from systems.stability import linearize_vehicle

        return linearize_vehicle(self)

    def metrics(self, result: Result) -> dict[str, Any]:
        """The maneuver's figures. There are none unless the usual channels were recorded."""
        return self.maneuver.metrics(result) if all(name in result for name in self.outputs) else {}
