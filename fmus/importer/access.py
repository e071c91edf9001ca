"""How variables are set and read: one by one from Python, and in batches by `c/values.c`."""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable, Mapping
from ctypes import c_size_t, c_void_p
from typing import Any

import numpy as np

from cosim.modeling import texts
from cosim.modeling.ports import layout
from fmus.importer.binding import Binding
from fmus.importer.description import TYPES, Variable
from fmus.importer.host import Batch, Timing, address, pointer
from fmus.importer.library import Library


def type_names(variable: Variable, version: int) -> tuple[str, str]:
    """The type in the names of the functions that get and set a variable, and the type in memory."""
    kind = variable.type
    if kind == "Enumeration":
        kind = "Int64" if version == 3 else "Integer"
    boolean = "Int32" if version == 2 else "UInt8"
    return kind, {"Real": "Float64", "Integer": "Int32", "Boolean": boolean}.get(kind, kind)


def value_arguments(variable: Variable, items: list[Any], version: int) -> tuple[Any, ...]:
    """The arguments that hand a variable's entries to the function that sets it."""
    name, stored = type_names(variable, version)
    if variable.dtype is not str:
        return (pointer(np.array(items, dtype=stored.lower())),)
    return text_arguments(name, [texts.content(texts.parse(item, variable.port_type)) for item in items])


def text_arguments(name: str, contents: list[bytes]) -> tuple[Any, ...]:
    """The arguments that hand over strings or, if the type's name is Binary, bytes with their sizes."""
    values = (ctypes.c_char_p * len(contents))(*contents)
    return ((c_size_t * len(contents))(*map(len, contents)), values) if name == "Binary" else (values,)


def read_texts(name: str, count: int, get: Callable[..., None]) -> list[bytes]:
    """The strings or the bytes that `get` fills its arguments with. They are copied at once, as the standards ask."""
    sizes, values = (c_size_t * count)(), (c_void_p * count)()
    get(*((sizes, values) if name == "Binary" else (values,)))
    lengths = sizes if name == "Binary" else [-1] * count
    return [ctypes.string_at(value, length) if value else b"" for value, length in zip(values, lengths, strict=True)]


def _timing(binding: Binding, variable: Variable, verb: str) -> Timing:
    if verb == "Get":
        return Timing.ANY_TIME if binding.description.is_known_at_start(variable) else Timing.ONCE_INITIALIZED
    if variable.discrete:
        return Timing.AT_EVENTS
    is_held = binding.intermediate_inputs and not variable.intermediate
    return Timing.BETWEEN_STEPS if is_held else Timing.ANY_TIME


class Batches:
    """The inputs (`verb` is "Set") or the outputs ("Get") of a part, as one batch for each timing and type."""

    def __init__(self, binding: Binding, library: Library, verb: str, ports: Mapping[str, Any]) -> None:
        def kind(key: str) -> tuple[Timing, int, str, str]:
            variable = binding.ports[key]
            name, stored = type_names(variable, binding.description.version)
            # A parameter is set only when it changes itself. Text is moved by Python, a variable at a time.
            alone = key if variable.tunable or variable.dtype is str else ""
            return _timing(binding, variable, verb), (*TYPES, stored).index(stored), name, alone

        places, batches = layout(ports), []
        self._kept: list[np.ndarray] = []
        self._members: list[tuple[str, dict[str, slice]]] = []
        for (timing, stored, name, _), group in itertools.groupby(sorted(ports, key=kind), kind):
            keys = list(group)
            references = np.array([r for key in keys for r in binding.ports[key].references], dtype=np.uint32)
            entries = np.concatenate([np.arange(places[k].start, places[k].stop) for k in keys], dtype=np.intc)
            call = address(library.required(verb + name))
            unscaled = all(binding.ports[key].unit[1:] == (1, 0) for key in keys)
            plain = stored == TYPES.index("Float64") and unscaled and bool((np.diff(entries) == 1).all())
            sizes = stored, references.size, entries.size, timing, plain
            batches.append(Batch(call, references.ctypes.data, entries.ctypes.data, *sizes))
            self._kept += [references, entries]
            self._members.append((verb + name, {key: places[key] for key in keys}))
        self.array = (Batch * len(batches))(*batches)

    def at(self, batch: int) -> tuple[str, dict[str, slice]]:
        """For the batch at an address: its function, and the places of its ports."""
        return self._members[(batch - ctypes.addressof(self.array)) // ctypes.sizeof(Batch)]
