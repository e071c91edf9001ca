"""The plots of a root locus and of a frequency response."""

from __future__ import annotations

import html

import numpy as np

from cosim import LinearModel, RootLocus
from systems.drawing import Plot

FREQUENCIES = np.geomspace(0.05, 10, 150)  # Hz
# Faster modes than this are left outside the first view, unless they grow or there are no others.
HANDLING = 60.0  # rad/s


def locus_plots(locus: RootLocus, label: str = "speed [m/s]") -> list[Plot]:
    """The roots in the complex plane, and their real and imaginary parts over the parameter."""
    values = np.repeat(locus.values, [len(roots) for roots in locus.eigenvalues])
    roots = np.concatenate(locus.eigenvalues)
    values, roots = values[roots.imag >= 0], roots[roots.imag >= 0]
    near = (np.abs(roots) < HANDLING) | (roots.real > 0)
    shown = roots[near] if near.any() else roots

    def view(parts: np.ndarray) -> dict[str, list[float]]:
        low, high = parts.min(initial=0), parts.max(initial=0)
        margin = 0.05 * (high - low) or 1
        return {"range": [low - margin, high + margin]}

    scale = {"title": {"text": html.escape(label), "side": "right"}, "thickness": 12}
    plane = Plot("Root locus", "real part [1/s]", "imaginary part [rad/s]", wide=True)
    plane.layout = {"xaxis": view(shown.real), "yaxis": view(shown.imag)}
    plane.mark("roots", roots.real, roots.imag, size=7, color=values.tolist(), colorscale="Viridis", colorbar=scale)
    plane.guide("limit of stability", [0, 0], plane.layout["yaxis"]["range"])

    growth = Plot("Growth rate", label, "1/s", layout={"yaxis": view(shown.real)})
    frequency = Plot("Damped frequency", label, "Hz", layout={"yaxis": view(shown.imag / (2 * np.pi))})
    for name, chosen in (("oscillating", roots.imag > 0), ("aperiodic", roots.imag == 0)):
        growth.mark(name, values[chosen], roots.real[chosen], size=6)
        frequency.mark(name, values[chosen], roots.imag[chosen] / (2 * np.pi), size=6)
    if locus.critical is not None:
        growth.guide("critical", [locus.critical] * 2, growth.layout["yaxis"]["range"])
    return [plane, growth, frequency]


def response_plots(model: LinearModel, input: str, outputs: list[str]) -> list[Plot]:
    """Gain and phase from one input to some outputs."""
    log = {"type": "log"}
    gain = Plot(f"Gain from {input}", "frequency [Hz]", "SI", layout={"xaxis": log, "yaxis": log})
    phase = Plot(f"Phase from {input}", "frequency [Hz]", "°", layout={"xaxis": log})
    for output in outputs:
        response = model.frequency_response(input, output, FREQUENCIES)
        if np.abs(response).max() > 1e-9:
            gain.add(output, FREQUENCIES, np.abs(response))
            phase.add(output, FREQUENCIES, np.degrees(np.unwrap(np.angle(response))))
    return [gain, phase] if gain.traces else []
