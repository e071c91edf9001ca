"""A state-space model with named signals, and what can be read from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError, no_such
from cosim.modeling.parameters import Array

Complex = NDArray[np.complex128]
# A state with a smaller share is not said to take part in a mode.
LEAST_SHARE = 0.01
GROWING = 1e-6  # 1/s; a smaller real part may be rounding, as in an undamped mode.


@dataclass(frozen=True)
class Mode:
    """A free motion: one real eigenvalue, or the upper one of a complex pair."""

    eigenvalue: complex
    participation: dict[str, float]
    """The states that take part, the largest share first. Shares add up to about 1, and do not depend on units."""

    @property
    def frequency(self) -> float:
        """The undamped natural frequency, in Hz."""
        return abs(self.eigenvalue) / math.tau

    @property
    def damping(self) -> float:
        """The damping ratio. It is negative if the mode grows, and 1 or -1 if it does not oscillate."""
        return -self.eigenvalue.real / abs(self.eigenvalue) if self.eigenvalue else 0.0

    @property
    def unstable(self) -> bool:
        """Whether it grows."""
        return self.eigenvalue.real > GROWING


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """`x' = A x + B u` and `y = C x + D u`, in deviations from an operating point."""

    A: Array
    B: Array
    C: Array
    D: Array
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    operating_point: dict[str, float] = field(default_factory=dict)
    """The value of each output there."""
    trivial: list[str] = field(default_factory=list)
    """States such as position and heading, which would only add eigenvalues of zero. The modes leave them out."""

    @property
    def eigenvalues(self) -> Complex:
        """Those of the modes, with both of each pair."""
        roots = [mode.eigenvalue for mode in self.modes]
        return np.array([s for root in roots for s in ((root, root.conjugate()) if root.imag else (root,))], complex)

    @cached_property
    def modes(self) -> list[Mode]:
        """The modes, the slowest first."""
        from scipy.linalg import eig

        kept = [index for index, name in enumerate(self.states) if name not in self.trivial]
        if not kept:
            return []
        roots, left, right = eig(self.A[np.ix_(kept, kept)], left=True)
        modes = []
        for root, products, shape in zip(roots, np.abs(left * right).T, np.abs(right).T, strict=True):
            shares = products / products.sum() if products.any() else shape / shape.sum()
            order = [index for index in np.argsort(-shares, kind="stable") if shares[index] >= LEAST_SHARE]
            if root.imag >= 0:
                modes.append(Mode(complex(root), {self.states[kept[i]]: float(shares[i]) for i in order}))
        return sorted(modes, key=lambda mode: mode.frequency)

    def select(
        self, inputs: str | Sequence[str] | None = None, outputs: str | Sequence[str] | None = None
    ) -> LinearModel:
        """The model between some of the signals, with only the states that lie on a way from one to the other."""
        columns, rows = _places("input", inputs, self.inputs), _places("output", outputs, self.outputs)
        b, c = self.B[:, columns], self.C[rows]
        kept = sorted(_reached(self.A.T, b.any(axis=1)) & _reached(self.A, c.any(axis=0)))
        states, names = [self.states[i] for i in kept], [self.outputs[i] for i in rows]
        return replace(
            self,
            A=self.A[np.ix_(kept, kept)],
            B=b[kept],
            C=c[:, kept],
            D=self.D[np.ix_(rows, columns)],
            states=states,
            inputs=[self.inputs[i] for i in columns],
            outputs=names,
            operating_point={name: value for name, value in self.operating_point.items() if name in names},
            trivial=[name for name in self.trivial if name in states],
        )

    def frequency_response(self, input: str, output: str, frequencies: ArrayLike) -> Complex:
        """The complex gain at each frequency, in Hz. At 0 Hz it is the steady gain. At a pole it is infinite."""
        path = self.select(input, output)

        def gain(frequency: float) -> Any:
            try:
                motion = np.linalg.solve(1j * math.tau * frequency * np.eye(len(path.A)) - path.A, path.B)
            except np.linalg.LinAlgError:
                return math.inf
            return (path.C @ motion + path.D)[0, 0]

        return np.asarray(np.vectorize(gain, otypes=[complex])(frequencies))

    def to_control(self) -> Any:
        """The `StateSpace` of python-control. It allows no dots in the names of signals, so they become `_`."""
        try:
            import control
        except ImportError:
            raise InputError('to_control needs python-control: pip install "vehicle-cosim[control]"') from None
        inputs, outputs = ([name.replace(".", "_") for name in names] for names in (self.inputs, self.outputs))
        return control.ss(self.A, self.B, self.C, self.D, states=self.states, inputs=inputs, outputs=outputs)

    def __repr__(self) -> str:
        return f"<LinearModel: {len(self.states)} states, {len(self.inputs)} inputs, {len(self.outputs)} outputs>"


def _places(kind: str, wanted: str | Sequence[str] | None, known: list[str]) -> list[int]:
    names = known if wanted is None else [wanted] if isinstance(wanted, str) else wanted
    for name in names:
        if name not in known:
            raise no_such(kind, name, known)
    return [known.index(name) for name in names]


def _reached(edges: Array, start: Any) -> set[int]:
    """The nodes marked in `start`, and all that the nonzero `edges[from, to]` lead to."""
    import networkx as nx

    graph = nx.DiGraph(edges != 0)
    return {node for layer in nx.bfs_layers(graph, np.flatnonzero(start).tolist()) for node in layer}
