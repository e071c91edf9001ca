"""Equation components as an FMU that needs nothing but the system's C library."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cosim.errors import InputError
from fmus.archive import pack, xml_bytes
from fmus.exporter import binaries, documents
from fmus.exporter.interface import Interface


def identifier(name: str) -> str:
    """A name that FMI accepts for the library."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60]
    return plain if plain[:1].isalpha() else f"model_{plain}".rstrip("_")


def make_fmu(interface: Interface, name: str, version: int, platforms: Sequence[str], summary: str = "") -> bytes:
    """The archive, with Co-Simulation and Model Exchange in one library for each platform."""
    if version not in (2, 3):
        raise InputError(f"the FMI version must be 2 or 3, not {version!r}.")
    name = identifier(name)
    libraries = binaries.library_paths(platforms, version, name)
    sources, token = binaries.sources(interface, name, version)
    compiled = [file for file in sources if file.endswith(".c")]
    xml = {"modelDescription.xml": documents.model_description(interface, version, name, token, summary, compiled)}
    if version == 3:
        xml["sources/buildDescription.xml"] = documents.build_description(name, compiled)
        xml["terminalsAndIcons/terminalsAndIcons.xml"] = documents.terminals(interface)
    files = {path: xml_bytes(root) for path, root in xml.items() if root is not None}
    files |= {path: binaries.library(sources, platform) for path, platform in libraries.items()}
    if interface.tables.size > 1:
        files["resources/tables.bin"] = interface.tables.astype("<f8").tobytes()
    return pack(files | {f"sources/{file}": text.encode() for file, text in sources.items()})
