"""FMI and SSP, in and out. `systems.load` and `systems.export` read and write whole files."""

# ruff: noqa: E402 - the check comes before the imports that it explains.
import _cosim_packages

_cosim_packages.require("cosim")

from fmus.importer.part import Fmu

__all__ = ["Fmu"]
