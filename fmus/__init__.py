"""FMI and SSP, in and out. `systems.load` and `systems.export` read and write whole files."""

from fmus.importer.part import Fmu

__all__ = ["Fmu"]
