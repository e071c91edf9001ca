"""From a case file and overrides to an answer."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosim import InputError, Parameter
from cosim.errors import located
from cosim.modeling import registry
from systems.crash._case import Case, Required
from systems.crash._ranges import Range, Search
from systems.inventory import brief, summary
from systems.reading.layers import Layer, dotted, overrides_layer
from systems.reading.targets import read_layers
from systems.report.figures import as_words, shown
from systems.report.page import section, table, write_page
from systems.resolving.plausible import check_value

CAVEAT = "An estimate from a simple model, not checked against crash tests."


def kinds() -> list[str]:
    """The kinds of case that `calculate` takes."""
    return registry.names("systems.crash")


def _find(kind: str) -> type[Case]:
    return registry.find("systems.crash", kind, Case, "kind of case")


def keys(kind: str) -> list[tuple[str, ...]]:
    """The name, the unit, the default and the meaning of each key of a kind."""
    case = _find(kind)
    options: dict[str, Any] = {**case.declared, **case.grouped}
    options |= {f"a.{key}, b.{key}": option for key, option in case.vehicle.items()}
    return [
        (name, "" if o.unit == "1" else o.unit, brief(o.default) or "required" * isinstance(o, Required), o.doc)
        for name, o in options.items()
    ]


class Answer(Mapping[str, Any]):
    """The results by name, in SI. If any input was a range, each is a `Range`."""

    def __init__(self, title: str, case: Case, values: Mapping[str, Any]) -> None:
        self._title, self._case, self._values = title, case, values
        self.units = {name: case.units[name.rpartition(".")[2]] for name in values}
        """The unit of each result."""

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the results and their pictures as one HTML file that needs no network."""
        uncertain = any(isinstance(value, Range) for value in self.values())
        subtitle = f"{summary(type(self._case))} {CAVEAT}{' The pictures show the middle of the ranges.' * uncertain}"
        rows = [(name.replace("_", " ").replace(".", ": "), *texts) for name, *texts in rows_of(self)]
        results = section("Results", table(["", "SI", "also"], rows))
        write_page(path, self._title, subtitle, [], self._case.plots(self._case.solve()), above=[results])

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return "\n".join(" = ".join(filter(None, row)) for row in rows_of(self))


def rows_of(answer: Answer) -> list[tuple[str, str, str]]:
    """Each result for people to read: its name, its value in SI, and that in km/h or degrees where they apply."""
    rows = []
    for name, value in answer.items():
        si, (usual, factor) = answer.units[name], shown(answer.units[name])
        also = f"{_text(value, factor)} {usual}" if factor != 1 else ""
        rows.append((name, f"{_text(value, 1)} {si if also else usual}".rstrip(), also))
    return rows


def _text(value: Any, factor: float) -> str:
    if isinstance(value, Range):
        return " to ".join(dict.fromkeys(_text(bound, factor) for bound in value))
    if np.ndim(value):
        return f"[{', '.join(_text(item, factor) for item in value)}]"
    return as_words(float(value), factor)


def _gather(layers: Sequence[Layer]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values by dotted key, where a range is a dict of its ends, and the place that each came from."""
    values: dict[str, Any] = {}
    places = {}
    for layer in layers:
        for path, value in dotted(layer.values):
            key, _, end = path.rpartition(".")
            if key and end in Range._fields:
                value = {**(values[key] if isinstance(values.get(key), dict) else {}), end: value}
            else:
                key, value = path, value._asdict() if isinstance(value, Range) else value
            values[key], places[key] = value, layer.place
    return values, places


def _range(key: str, ends: Mapping[str, Any], kind: type[Case], values: Mapping[str, Any]) -> Range:
    """Both ends in SI, each checked as any value of the key is."""
    if len(ends) < 2:
        raise InputError(f"{key} is a range, so it needs both min and max.", key)
    cases = [kind(**{**values, key: ends[end]}) for end in Range._fields]
    if not isinstance(cases[0].members[key], Parameter):
        raise InputError(f"{key} is not a number, so it cannot be a range.", key)
    bounds = Range(*(case[key] for case in cases))
    if np.any(bounds.min > bounds.max):
        raise InputError(f"{key} has a min that is above its max.", key)
    return bounds


def _answer(title: str, kind: type[Case], given: Mapping[str, Any]) -> Answer:
    uncertain = {key: ends for key, ends in given.items() if isinstance(ends, dict)}
    values = {**given, **{key: next(iter(ends.values())) for key, ends in uncertain.items()}}
    case = kind(**values)
    if not uncertain:
        answers = case.solve()
        return Answer(title, case, {name: value if np.ndim(value) else float(value) for name, value in answers.items()})
    parsed = {key: case[key] for key in values}
    ranges = {key: _range(key, ends, kind, parsed) for key, ends in uncertain.items()}
    answers, middle = Search(lambda chosen: kind(**{**parsed, **chosen}).solve(), ranges).run()
    return Answer(title, kind(**{**parsed, **middle}), answers)


def calculate(
    kind: str, values: Mapping[str, Any] | None = None, *, file: str | os.PathLike[str] | None = None
) -> Answer:
    """Solve a case. `values` are the keys of `--set`, and win over those of the case file.

    A number that is uncertain may be a `Range`, or a table of `min` and `max`.
    """
    case = _find(kind)
    if file is not None and not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on a name that is too long.
        raise InputError(f"there is no file {file}.")
    layers = [*([] if file is None else read_layers(Path(file))), overrides_layer(values or {}, kind)]
    given, places = _gather(layers)
    if (written := given.pop("kind", kind)) != kind:
        raise InputError(f'{places["kind"]} this is a case of the kind "{written}", not "{kind}".')
    title = str(given.pop("description", kind))
    try:
        for key, value in given.items():
            check_value(case, key, value)
        return _answer(title, case, given)
    except InputError as error:
        with located(places.get(error.key or "", f"{file or kind}:")):
            raise
