"""Run a component's equations once on symbols."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca
import numpy as np

from cosim.errors import InputError, located, no_such
from cosim.modeling.component import Component, Range, Sampled, Trim
from cosim.modeling.data import Curve, Data, DataReference, Table
from cosim.modeling.maths import Value, all_of, entries
from cosim.modeling.parameters import Derived, Parameter, Substituted
from cosim.modeling.ports import Bundle, Variable

TIME = ca.SX.sym("time")
TRIMMING = ca.SX.sym("trimming")
_EMPTY = ca.SX(0, 1)


def symbol(shape: tuple[int, ...]) -> Value:
    """A fresh symbol. Its name says nothing, so that equal equations give equal code."""
    if len(shape) > 2:
        raise InputError("equations take scalars, vectors and matrices, not arrays of more dimensions")
    return ca.SX.sym("s", *shape)


def flat(*values: Value) -> Value:
    """The entries of all the values as one dense column, row by row."""
    matrices = (value if isinstance(value, ca.SX) else ca.SX(value) for value in values)
    return ca.densify(ca.vertcat(_EMPTY, *(m if m.is_column() else ca.vec(m.T) for m in matrices)))


def map_constants(name: str, value: Any, replace: Callable[[str, Any], Any]) -> Any:
    """`value` with each number, array and `Data` in it passed through `replace`."""
    if isinstance(value, dict):
        return {key: map_constants(f"{name}.{key}", item, replace) for key, item in value.items()}
    if isinstance(value, Curve):
        return Curve(replace(f"{name}.x", value.x), replace(f"{name}.y", value.y))
    return None if value is None else replace(name, value)


def _numeric(component: Component) -> Iterator[str]:
    return (name for name, m in component.members.items() if isinstance(m, Parameter | Table | Derived))


def constants(component: Component) -> dict[str, Any]:
    """The component's run-time data by name, in the order of `Traced.constants`."""
    found: dict[str, Any] = {}
    for name in _numeric(component):
        map_constants(name, component[name], found.__setitem__)
    return found


class Traced:
    """A component's equations as expressions in its own symbols."""

    def __init__(self, name: str, component: Component) -> None:
        self.component = component
        self.constants: dict[str, Value] = {}
        self.states = {key: symbol(state.shape) for key, state in component.states.items()}
        self.inputs = {key: symbol(port.shape) for key, port in component.inputs.items()}
        self.outputs = {key: self.states[key] for key, state in component.states.items() if state.output}
        self.rates: dict[str, Value] = {}
        self.updates: dict[str, Value] = {}
        self.initial: dict[str, Value] = {}
        self.alike: list[tuple[Value, ...]] = []
        self.ranges: list[Range] = []
        self.drifts: dict[str, Value] = {}
        self.trim = Trim(TRIMMING)
        with located(f"{name} ({type(component).__name__}):"):
            self._run()

    def _constant(self, name: str, value: Any) -> Any:
        is_data = isinstance(value, Data)
        self.constants[name] = symbol(() if is_data else np.shape(value))
        return DataReference(self.constants[name]) if is_data else self.constants[name]

    def _run(self) -> None:
        component = self.component
        sampled = {key: state for key, state in component.states.items() if isinstance(state, Sampled)}
        continuous = {key: state for key, state in component.states.items() if key not in sampled}
        outputs = {key: port for key, port in component.outputs.items() if key not in component.states}
        if sampled and not isinstance(component.members.get("sample_time"), Parameter):
            raise InputError("it has sampled states, so it needs a Parameter called sample_time.")

        values = {key: map_constants(key, component[key], self._constant) for key in _numeric(component)}
        symbolic = Substituted(component, {**values, **self.states, **self.inputs})
        view, assigned = symbolic.copy, _Assignments("output", outputs, symbolic.values)
        for key, port in outputs.items():
            if port.default is not None:
                assigned[key] = port.default
        vars(view).update(
            _assign=assigned.__setitem__,
            _alike=self.alike,
            _ranges=self.ranges,
            time=TIME,
            trim=self.trim,
            rate=Bundle(_Assignments("continuous state", continuous, self.rates), ""),
            next=Bundle(_Assignments("sampled state", sampled, self.updates), ""),
            initial=Bundle(_Assignments("state", component.states, self.initial), ""),
        )
        try:
            view.equations()
            self.breaches = flat(*(ca.logic_not(all_of(*entries(flat(each.condition)))) for each in self.ranges))
        except InputError:
            raise
        except Exception as error:
            raise InputError(_explain(error)) from error

        drifts = _Assignments("continuous state", continuous, self.drifts)
        for key in {**continuous, **self.trim.drifts}:
            drifts[key] = self.trim.drifts.get(key, 0)
        missing = [
            *(f"self.{key}" for key in outputs if key not in symbolic.values),
            *(f"self.rate.{key}" for key in continuous if key not in self.rates),
            *(f"self.next.{key}" for key in sampled if key not in self.updates),
        ]
        if missing:
            raise InputError(f"equations() does not assign {', '.join(missing)}.")
        self.outputs |= {key: symbolic.values[key] for key in outputs}
        # What the equations never read stays out of the code, so that equal equations share one compilation.
        for key in values.keys() - symbolic.read - {"sample_time"}:
            map_constants(key, component[key], lambda name, _: self.constants.pop(name))

    def written_out(self) -> str:
        """All that was traced, as text that is equal for equal equations."""
        symbols = (self.constants, self.states, self.inputs)
        named = (self.outputs, self.rates, self.updates, self.initial, self.drifts)
        listed = (*self.alike, self.trim.required, self.trim.preferred, self.trim.guessed, self.trim.expected)
        knowns = flat(TIME, TRIMMING, *(value for some in symbols for value in some.values()))
        results = [self.breaches, *(flat(*some.values()) for some in named), *(flat(*some) for some in listed)]
        return repr(
            (
                ca.Function("part", [knowns], results, {"allow_free": True}).serialize(),
                [[(name, value.shape) for name, value in some.items()] for some in (*symbols, *named)],
                [[flat(version).numel() for version in hint] for hint in self.alike],
                [(each.message, each.kind, each.grace) for each in self.ranges],
            )
        )

    def feedthrough(self) -> dict[str, list[str]]:
        """For each output, the inputs that its expression contains."""
        direct: dict[str, list[str]] = {name: [] for name in self.outputs}
        if self.inputs and self.outputs:
            pattern = ca.jacobian_sparsity(flat(*self.outputs.values()), flat(*self.inputs.values()))
            outputs, inputs = (
                [name for name, value in ports.items() for _ in range(value.numel())]
                for ports in (self.outputs, self.inputs)
            )
            for output, port in sorted({(outputs[i], inputs[j]) for i, j in zip(*pattern.get_triplet(), strict=True)}):
                direct[output].append(port)
        return direct


class _Assignments:
    """Takes the values of declared variables, and checks their names and shapes."""

    def __init__(self, kind: str, declared: dict[str, Any], values: dict[str, Value]) -> None:
        self.kind, self.declared, self.values = kind, declared, values

    def __getitem__(self, name: str) -> Value:
        return self.values[name]

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self.declared:
            raise no_such(self.kind, name, self.declared)
        variable: Variable = self.declared[name]
        shape = (*variable.shape, 1, 1)[:2]
        value = ca.SX(ca.vertcat(*value) if isinstance(value, list | tuple) else value)
        if value.is_scalar():
            value = ca.repmat(value, *shape)
        if value.shape != shape:
            raise InputError(f"{name} is {shape[0]} by {shape[1]}, but was given {value.size1()} by {value.size2()}.")
        if value.is_constant() and not value.is_regular():
            raise InputError(f"{name} is not a number. Use the functions of cosim on traced values, not those of math.")
        self.values[name] = value


def _explain(error: Exception) -> str:
    frame = error.__traceback__
    place = ""
    while frame is not None:
        package = frame.tb_frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("casadi", "cosim", "numpy"):
            place = f"{frame.tb_frame.f_code.co_filename}, line {frame.tb_lineno}: "
        frame = frame.tb_next
    if "truth value" in str(error):
        return (
            f"{place}a Python if, and, or, min or max cannot decide on a traced value. "
            "Use cosim.where(condition, a, b), or cosim.minimum and cosim.maximum."
        )
    return f"{place}{type(error).__name__}: {error}"
