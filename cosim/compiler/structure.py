"""Tell, without tracing them, whether systems differ only in their run-time data."""

from __future__ import annotations

import pickle
import weakref
from collections.abc import Hashable

import numpy as np

from cosim.compiler.trace import constants
from cosim.modeling.component import Component, Sampled
from cosim.modeling.data import Data
from cosim.modeling.parameters import Setting, read_by_setup
from cosim.modeling.system import System, nested_settings

_known: weakref.WeakKeyDictionary[Component, object] = weakref.WeakKeyDictionary()


def _of_part(part: Component) -> object:
    """Equations see numbers only as symbols. So they depend on the shapes, and on what stays a Python value."""
    if part not in _known:
        plain = {name for name, member in part.members.items() if isinstance(member, Setting)} | read_by_setup(part)
        if any(isinstance(state, Sampled) for state in part.states.values()):
            plain.add("sample_time")
        shapes = [(name, isinstance(v, Data) or np.shape(v)) for name, v in constants(part).items()]
        try:
            values: Hashable = pickle.dumps([part[name] for name in sorted(plain)])
        except (pickle.PicklingError, AttributeError, TypeError):
            values = object()
        given = frozenset(part.given.keys() & part.inputs.keys())
        _known[part] = (type(part), tuple(part.members), tuple(shapes), values, given)
    return _known[part]


def structure(system: System) -> Hashable | None:
    """Equal for systems with the same code and the same clocks. None if a part is a black box."""
    parts = {name: part for name, part in system.parts.items() if isinstance(part, Component)}
    if len(parts) < len(system.parts):
        return None
    settings = system.settings
    return (
        tuple((name, _of_part(part)) for name, part in parts.items()),
        tuple(system.links.items()),
        repr((system.inputs, system.outputs, [settings[name] for name in settings.members if name != "stop"])),
        repr(nested_settings(system)),
    )
