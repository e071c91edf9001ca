"""Polynomials in two variables, fitted with NumPy and evaluated in equations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from cosim import Value
from cosim.modeling.parameters import Array

Polynomial = dict[str, Array]
"""For each power of the first variable, a row of coefficients for each output over the powers of the second."""


def fit(first: Array, second: Array, values: Array, origin: Array, sizes: Sequence[int]) -> tuple[Polynomial, Array]:
    """The least-squares polynomial that is `origin` at zero, and its values. `sizes` are the lengths of its rows."""
    basis = np.stack([first**i * second**j for i, size in enumerate(sizes) for j in range(size)][1:], axis=-1)
    scale = np.abs(basis).max(axis=0) + 1e-300
    solution = np.linalg.lstsq(basis / scale, values - origin)[0] / scale[:, None]
    blocks = np.split(np.vstack([origin, solution]).T, np.cumsum(sizes)[:-1], axis=1)
    return {str(power): block for power, block in enumerate(blocks)}, origin + basis @ solution


def expand(polynomial: Polynomial, first: Value, second: Value) -> tuple[Value, Callable[[Value, Value], Value]]:
    """The outputs as a vector, and their change to second order over steps in the two variables.

    That is all that velocities and accelerations need, and is cheaper than to differentiate the polynomial.
    """
    size, powers = polynomial["0"].shape[1], [1, second]
    while len(powers) < size:
        powers.append(powers[len(powers) // 2] * powers[(len(powers) + 1) // 2])
    # Horner's scheme in the first variable. terms[i][j] goes with its step to the i and the second's to the j.
    terms: list[list[Value]] = [[0, 0, 0], [0, 0], [0]]
    for block in reversed(polynomial.values()):
        for i in (2, 1):
            terms[i] = [term * first + lower for term, lower in zip(terms[i], terms[i - 1], strict=False)]
        for j in range(3):
            inner = sum(block[:, n] * (math.comb(n, j) * powers[n - j]) for n in range(j, block.shape[1]))
            terms[0][j] = terms[0][j] * first + inner

    def change(a: Value, b: Value) -> Value:
        return a * (terms[1][0] + a * terms[2][0] + b * terms[1][1]) + b * (terms[0][1] + b * terms[0][2])

    return terms[0][0], change
