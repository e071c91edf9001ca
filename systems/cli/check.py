"""`cosim check`."""

from __future__ import annotations

from systems.cli import _options as options


def command(target: options.Target, maneuver: options.Maneuver = None, settings: options.Set = None) -> None:
    """Validate a system, and run nothing."""
    from cosim.errors import located
    from cosim.running.launch import Plan

    system = options.load_target(target, settings, maneuver)
    with located(f"{target}:"):
        Plan(system)
    print(f"{target} is valid: {len(system.parts)} parts, {len(system.links)} connected ports.")
