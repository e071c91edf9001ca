"""Polynomials in two variables, fitted with NumPy and evaluated in equations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cosim import Value, matrix, vector
from cosim.parameters import Array

Polynomial = dict[str, Array]
"""For each power of the first variable, a row of coefficients for each output over the powers of the second."""


def fit(first: Array, second: Array, values: Array, origin: Array, sizes: Sequence[int]) -> tuple[Polynomial, Array]:
    """The least-squares polynomial that is `origin` at zero, and its values. `sizes` are the lengths of its rows."""
    basis = np.stack([first**i * second**j for i, size in enumerate(sizes) for j in range(size)][1:], axis=-1)
    scale = np.abs(basis).max(axis=0) + 1e-300
    solution = np.linalg.lstsq(basis / scale, values - origin)[0] / scale[:, None]
    blocks = np.split(np.vstack([origin, solution]).T, np.cumsum(sizes)[:-1], axis=1)
    return {str(power): block for power, block in enumerate(blocks)}, origin + basis @ solution


def evaluate(polynomial: Polynomial, first: Value, second: Value) -> Value:
    """The outputs as a vector."""
    powers = [1, second]
    while len(powers) < polynomial["0"].shape[1]:
        powers.append(powers[len(powers) // 2] * powers[(len(powers) + 1) // 2])
    value = 0
    for block in reversed(polynomial.values()):
        value = value * first + matrix([[block]]) @ vector(*powers[: block.shape[1]])
    return value
