"""The built-in models, by kind and name."""

from __future__ import annotations

from cosim import Component
from cosim.errors import no_such
from cosim.modeling import registry


def kinds() -> list[str]:
    """The kinds of component, such as "tire"."""
    return [name for name in registry.names("components") if name != "ports"]


def _package(kind: str) -> str:
    if kind not in kinds():
        raise no_such("kind of component", kind, kinds())
    return f"components.{kind.replace('-', '_')}"


def models(kind: str) -> list[str]:
    """The names of the built-in models of a kind."""
    return registry.names(_package(kind))


def model(kind: str, name: str) -> type[Component]:
    """The class of a built-in model, as in `model("tire", "tmeasy")`."""
    return registry.find(_package(kind), name, Component, f"{kind} model")
