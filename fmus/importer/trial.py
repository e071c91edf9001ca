"""Whether a foreign Co-Simulation FMU tolerates being read after its inputs are set, with no step between.

The standards do not promise it, and no description tells. So it is tried on spare instances in another process,
where a refusal or a crash does no harm to the run. `trial_process.py` is that process.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.compiler import toolchain
from cosim.modeling.blackbox import BlackBox
from cosim.modeling.parameters import Array
from fmus.importer.binding import Binding
from fmus.importer.host import Feedthrough
from fmus.importer.messages import Messages

TOLERATES, REFUSES, UNKNOWN = "tolerates", "refuses", "unknown"
# A whole number up to this size may be a switch, which selects other code in the FMU.
LARGEST_SWITCH = 20


def python_command(module: str, folder: str) -> dict[str, Any]:
    """The arguments of `Popen` that run a module of this package, with its temporary files in `folder`.

    The module is told which process to end with.
    """
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "TMPDIR": folder}
    environment = {**os.environ, **paths, "COSIM_CACHE": str(toolchain.cache_folder())}
    return {"args": [sys.executable, "-P", "-m", module, str(os.getpid())], "env": environment}


def first_assumption(fmu: BlackBox, binding: Binding) -> Feedthrough:
    """What is known with no trial. The setting `feedthrough`, which replaces the method, is the user's word for it."""
    if binding.interface == "co-simulation" and not any(fmu.feedthrough().values()):
        return Feedthrough.LAGGING
    if binding.is_exact:
        return Feedthrough.EXACT
    return Feedthrough.TOLERATED if "feedthrough" in vars(fmu) else Feedthrough.UNTRIED


@dataclass
class Trial:
    """A trial from the same start as a run's."""

    binding: Binding
    given: dict[str, Any]
    inputs: Array
    start: float
    stop: float | None
    step: float = 0.0
    """The step of the run, once it has taken one."""

    def outcome(self, messages: Messages) -> Feedthrough:
        """The verdict, which is kept in the cache."""
        file, verdict = toolchain.cache_folder() / f"{self._key()}.trial", UNKNOWN
        with contextlib.suppress(OSError, ValueError):
            verdict = file.read_text(encoding="ascii")
        if verdict not in (TOLERATES, REFUSES) and (verdict := self._run()) != UNKNOWN:
            with contextlib.suppress(OSError):
                file.write_text(verdict, encoding="ascii")
        if verdict == TOLERATES:
            messages.show("its outputs follow its inputs at once, which a spare instance has tolerated.")
            return Feedthrough.TOLERATED
        messages.show("its outputs follow its inputs a step later, since no spare instance has tolerated more.")
        if verdict == UNKNOWN:
            messages.add(
                "its outputs follow its inputs a step later, since a second instance did not run to show that they "
                "can do so at once. Its key `feedthrough` settles this."
            )
        return Feedthrough.LAGGING

    def _key(self) -> str:
        """Other values of the parameters do not count, so that a sweep over them makes one trial."""
        switches = {
            name: value
            for name, value in sorted(self.given.items())
            if isinstance(value, int | float) and value % 1 == 0 and abs(value) <= LARGEST_SWITCH
        }
        digest = hashlib.sha256(self.binding.description.archive.content())
        digest.update(Path(__file__).with_name("trial_process.py").read_bytes() + repr(switches).encode())
        return digest.hexdigest()[:32]

    def _run(self) -> str:
        """The process writes down each stage that it reaches. It works in an empty folder, in case the FMU writes."""
        with tempfile.TemporaryDirectory(prefix="cosim-fmu-", ignore_cleanup_errors=True) as folder:
            with contextlib.suppress(subprocess.TimeoutExpired):
                subprocess.run(
                    **python_command("fmus.importer.trial_process", folder),
                    input=pickle.dumps(self),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    cwd=folder,
                    timeout=self.binding.timeout,
                    check=False,
                )
            return next((verdict for verdict in (TOLERATES, REFUSES) if Path(folder, verdict).exists()), UNKNOWN)
