"""Platforms, by their names in FMI 3."""

from __future__ import annotations

import platform
import sys

_SUFFIXES = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}


def this_platform() -> str:
    """Such as `x86_64-linux`."""
    machine = platform.machine().lower()
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)
    return f"{machine}-{'windows' if sys.platform == 'win32' else sys.platform}"


def suffix(name: str) -> str:
    """The extension of a shared library."""
    return _SUFFIXES.get(name.partition("-")[2], ".so")


def binary_folder(name: str, version: int) -> str:
    """Where an FMU keeps its library. Before FMI 3 the folder does not tell the processor."""
    return f"binaries/{name if version == 3 else name.partition('-')[2].replace('windows', 'win') + '64'}"
