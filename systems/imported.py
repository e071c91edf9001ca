"""Black boxes in system files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cosim import InputError, System
from cosim.component import Part
from cosim.errors import located
from systems import slots
from systems.layers import Layer

# The keys beside `fmu` that are not parameters.
KEYS: tuple[str, ...] = ()


def make_fmu(layers: Sequence[Layer]) -> Part:
    """The FMU that these tables name."""
    raise InputError(f"{layers[0].place} FMUs cannot be imported.")


def fill_slots(vehicle: System, boxes: Mapping[str, Sequence[Layer]], offered: Mapping[str, Any]) -> None:
    """Put black boxes, by part name, in the place of the models that the vehicle was wired with."""
    for name, layers in boxes.items():
        is_fmu = any("fmu" in layer.values for layer in layers)
        part = make_fmu(layers) if is_fmu else slots.make(name.partition(".")[0], layers, offered)
        assert part is not None
        with located(layers[0].place):
            vehicle.replace(name, part)
