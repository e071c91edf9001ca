"""What a system is: parts and the connections between their ports. How it runs lives elsewhere."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from cosim.blackbox import BlackBox
from cosim.component import Part
from cosim.errors import InputError, no_such
from cosim.ports import Connector, Input, Output
from cosim.settings import Settings, covers
from cosim.units import conversion

if TYPE_CHECKING:
    from cosim.analysis import LinearModel
    from cosim.result import Result

Port = Input | Output
_TYPES: dict[type, str] = {bool: "a boolean", int: "an integer", float: "a real number"}


@dataclass(frozen=True)
class Link:
    """Where an input gets its value: `source * factor + offset`."""

    source: str
    factor: float = 1.0
    offset: float = 0.0


class System:
    """Parts, wired port to port. Everything in it goes by a dotted path, such as `tire.fl.hub.force`.

    A system may be added to another. Its parts then lie under its name, beside the ports that it exposes.
    Keyword arguments are the defaults of `simulate`.
    """

    def __init__(self, name: str = "system", /, **settings: Any) -> None:
        self.name = name
        self.settings = Settings(**settings)
        self.parts: dict[str, Part] = {}
        self.ports: dict[str, Port] = {}
        self.links: dict[str, Link] = {}
        self._owners: dict[str, str] = {}
        self._exposed: dict[tuple[type, str], list[str]] = {}
        self._inherited: dict[tuple[type, str], list[str]] = {}  # Its own ports while it exposes none.
        # Every name that `connect` takes, and under it the ports by the rest of their path.
        self._names: dict[str, dict[str, list[str]]] = {}
        self._connectors: dict[str, Connector] = {}
        self._nested: dict[str, Settings] = {}

    def add(self, name: str, part: Part | System) -> Self:
        """Add a component, a black box or a whole system."""
        if not isinstance(part, Part | System):
            raise InputError(f"{name} must be an instance of Component, BlackBox or System, not {part!r}.")
        if not name or name in self.parts or name in self._names:
            raise InputError(f'the name "{name}" is taken.' if name else "a part needs a name.")
        if isinstance(part, System):
            inherited = dict(self._inherited)
            for key, inner in part.parts.items():
                self.add(f"{name}.{key}", inner)
            self._inherited = inherited | {
                (kind, f"{name}.{key}"): [f"{name}.{path}" for path in paths]
                for (kind, key), paths in (part._exposed or part._inherited).items()
            }
            for target, link in part.links.items():
                self.links[f"{name}.{target}"] = Link(f"{name}.{link.source}", link.factor, link.offset)
            # An input and an output may share a name. Then it stands for the input.
            for (_, key), paths in sorted(part._exposed.items(), key=lambda item: item[0][0] is Input):
                self._index(f"{name}.{key}", [f"{name}.{path}" for path in paths])
            self._connectors |= {f"{name}.{key}": connector for key, connector in part._connectors.items()}
            self._nested |= {name: part.settings, **{f"{name}.{key}": s for key, s in part._nested.items()}}
            return self
        self.parts[name] = part
        ports: dict[str, Port] = {**part.inputs, **part.outputs}
        for key, port in ports.items():
            self.ports[f"{name}.{key}"] = port
            self._owners[f"{name}.{key}"] = name
            self._inherited[type(port), f"{name}.{key}"] = [f"{name}.{key}"]
            self._index(f"{name}.{key}", [f"{name}.{key}"])
        self._connectors |= {f"{name}.{key}": connector for key, connector in part.connectors.items()}
        return self

    def connect(self, first: str, second: str, *, factor: float = 1.0, offset: float = 0.0) -> Self:
        """Join two ports or two connectors, in either order. Units convert, then `factor` and `offset` apply."""
        links = self._links(first, second, factor, offset)
        for target, link in links.items():
            if target in self.links:
                raise InputError(f"cannot connect {link.source} to {target}: {self.links[target].source} feeds it.")
        self.links |= links
        return self

    def expose(self, name: str, *paths: str) -> Self:
        """Make a port or a connector one of the system's own. One name may feed several inputs.

        A system that exposes nothing has as its own the open inputs and the outputs of what was added to it.
        """
        for path in paths:
            for suffix, ports in self._find(path).items():
                key = (type(self.ports[ports[0]]), name + suffix)
                shared = [*self._exposed.get(key, []), *ports]
                kinds = {(port.unit, port.shape) for port in map(self.ports.__getitem__, shared)}
                if len(kinds) > 1 or (len(shared) > 1 and key[0] is Output):
                    raise InputError(f'only inputs of one unit and shape can share the name "{name}".')
                self._exposed[key] = shared
            if path in self._connectors:
                self._connectors[name] = self._connectors[path]
        return self

    def replace(self, name: str, part: Part | System) -> Self:
        """Swap a part, or all the parts under a name, for another that has the ports in use."""
        old = self.extract(name)
        gone = [key for key in self.parts if covers(name, key)]
        if isinstance(part, BlackBox) and part.stand_in is None:
            part = copy.copy(part)
            part.stand_in = old.stand_in if isinstance(old, BlackBox) else old  # type: ignore[assignment]
        new = System()
        for key, kept in self.parts.items():
            if key == gone[0]:
                new.add(name, part)
            elif key not in gone:
                new.add(key, kept)
        for key, ports in self._names.items():
            if key not in new._names and "" in ports and all(path in new.ports for path in ports[""]):
                new._index(key, ports[""])

        missing, unused = [], []
        for target, link in self.links.items():
            if isinstance(old, System) and self._owners[target] in gone and self._owners[link.source] in gone:
                continue
            if link.source not in new._names:
                missing += [link.source] if self.ports[link.source].default is None else []
            elif target not in new._names:
                unused.append(target)
            else:
                scale, shift = self._conversion(link.source, target)
                gain = link.factor / scale
                new.connect(link.source, target, factor=gain, offset=link.offset - gain * shift)
        # A part may ignore inputs, but open inputs of its own beside them hint at names that do not match.
        if missing or any(path.startswith(name + ".") and path not in self.ports for path in new.inputs):
            missing += unused
        if missing:
            names = ", ".join(path[len(name) + 1 :] for path in dict.fromkeys(missing))
            raise InputError(f"the new {name} lacks these ports: {names}.")
        for (_, key), paths in self._exposed.items():
            new.expose(key, *(path for path in paths if path in new._names))
        new._inherited = self._inherited_after(name, new)
        new._nested |= {key: settings for key, settings in self._nested.items() if not covers(name, key)}
        vars(self).update({k: v for k, v in vars(new).items() if k not in ("name", "settings")})
        return self

    def _inherited_after(self, name: str, new: System) -> dict[tuple[type, str], list[str]]:
        """The own ports once `name` is replaced. `new` was filled part by part, so it would show all their ports."""
        if not self._nested:
            return new._inherited
        kept = {key: paths for key, paths in self._inherited.items() if all(path in new.ports for path in paths)}
        if any(covers(name, key) for _, key in self._inherited):
            kept |= {key: paths for key, paths in new._inherited.items() if covers(name, key[1])}
        return kept

    def extract(self, name: str) -> Part | System:
        """The part with this name, or a system of the parts under it with the connections among them."""
        if name in self.parts:
            return self.parts[name]
        inner, cut = System(name), len(name) + 1
        for key, part in self.parts.items():
            if key.startswith(name + "."):
                inner.add(key[cut:], part)
        if not inner.parts:
            raise no_such("part", name, self.parts)
        for target, link in self.links.items():
            if all(self._owners[path].startswith(name + ".") for path in (target, link.source)):
                inner.links[target[cut:]] = Link(link.source[cut:], link.factor, link.offset)
        return inner

    def simulate(
        self,
        *,
        inputs: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        out: str | os.PathLike[str] | None = None,
        **settings: Any,
    ) -> Result:
        """Run the system. `inputs` is a table over `time`, as a file or as arrays; `out` is a result file.

        The other keywords are those of a system file's `[simulation]`, such as `stop`, `step` and `master`.
        """
        from cosim.run import run

        system = self.copy()
        system.settings = self.settings.replace(**settings)
        return run(system._prepared(inputs), out)

    def _prepared(self, inputs: str | os.PathLike[str] | Mapping[str, Any] | None) -> System:
        """The system as it is run."""
        from cosim.playback import with_inputs

        return self if inputs is None else with_inputs(self, inputs)

    def linearize(self) -> LinearModel:
        """The linear model about the trimmed start, from the system's own inputs to its own outputs."""
        from cosim.analysis.jacobian import linearize

        return linearize(self)

    def metrics(self, result: Result) -> dict[str, Any]:
        """The key figures of a run. A subclass that knows what the system is defines them."""
        return {}

    @property
    def inputs(self) -> dict[str, list[str]]:
        """The system's own inputs, and the open ports that each one feeds."""
        open_ports = {name: [p for p in paths if p not in self.links] for name, paths in self._own(Input).items()}
        return {name: paths for name, paths in open_ports.items() if paths}

    @property
    def outputs(self) -> dict[str, str]:
        """The system's own outputs, and the port behind each."""
        return {name: paths[0] for name, paths in self._own(Output).items()}

    def _own(self, direction: type) -> dict[str, list[str]]:
        named = self._exposed or self._inherited
        return {name: paths for (kind, name), paths in named.items() if kind is direction}

    def copy(self) -> Self:
        """A system that can be wired further without changing this one."""
        twin = copy.copy(self)
        vars(twin).update({key: dict(value) for key, value in vars(self).items() if isinstance(value, dict)})
        twin._names = {name: dict(ports) for name, ports in self._names.items()}
        return twin

    def _find(self, name: str) -> dict[str, list[str]]:
        """The ports at or under a name, by the rest of their path."""
        if name not in self._names:
            raise no_such("port or connector", name, self._names)
        ports = self._names[name]
        return {"": ports[""]} if "" in ports else ports

    def _owner(self, path: str) -> tuple[str, str]:
        """The part that a port belongs to, and the port's name in that part."""
        part = self._owners[path]
        return part, path[len(part) + 1 :]

    def _complete(self, first: str, second: str) -> None:
        """Join two names if both exist, and leave inputs that have a connection as they are."""
        if first in self._names and second in self._names:
            self.links = {**self._links(first, second), **self.links}

    def _index(self, name: str, paths: list[str]) -> None:
        end = len(name)
        while end > 0:
            self._names.setdefault(name[:end], {})[name[end:]] = paths
            end = name.rfind(".", 0, end)

    def _links(self, first: str, second: str, factor: float = 1.0, offset: float = 0.0) -> dict[str, Link]:
        """The links that would join two names. Nothing is changed."""
        ours, theirs = self._find(first), self._find(second)
        one, other = (type(self._connectors[n]) if n in self._connectors else None for n in (first, second))
        problem = f"cannot connect {first} to {second}:"
        if one and other and not (issubclass(one, other) or issubclass(other, one)):
            raise InputError(f"{problem} a {one.__name__} is not a {other.__name__}.")
        if ("" in ours) != ("" in theirs):
            raise InputError(f"{problem} one is a port and the other a connector.")
        if ours.keys() != theirs.keys():
            missing = [
                *(second + s for s in ours if s not in theirs),
                *(first + s for s in theirs if s not in ours),
            ]
            raise InputError(f"{problem} there is no {', '.join(missing)}.")
        links = {}
        for suffix in ours:
            sources, targets = ours[suffix], theirs[suffix]
            if isinstance(self.ports[sources[0]], Input):
                sources, targets = targets, sources
            if type(self.ports[sources[0]]) is type(self.ports[targets[0]]):
                kind = "inputs" if isinstance(self.ports[sources[0]], Input) else "outputs"
                raise InputError(f"cannot connect {first}{suffix} to {second}{suffix}: both are {kind}.")
            for target in targets:
                scale, shift = self._conversion(sources[0], target)
                links[target] = Link(sources[0], scale * factor, shift * factor + offset)
        return links

    def _conversion(self, source: str, target: str) -> tuple[float, float]:
        output, port = self.ports[source], self.ports[target]
        try:
            if output.shape != port.shape:
                raise InputError(f"the shape {list(output.shape)} is not {list(port.shape)}")
            if output.dtype is not port.dtype:
                kinds = [_TYPES.get(p.dtype, p.dtype.__name__) for p in (output, port)]
                raise InputError(f"{kinds[0]} is not {kinds[1]}")
            return conversion(output.unit, port.unit) if output.unit and port.unit else (1.0, 0.0)
        except InputError as error:
            raise InputError(f"cannot connect {source} [{output.unit}] to {target} [{port.unit}]: {error}.") from None
