"""Processes that work for another, and must not outlive it."""

from __future__ import annotations

import contextlib
import os
import threading
import time

import psutil

POLL = 0.2  # s


def end_with(parent: int) -> None:
    """End this process when the one with that id ends, even while a call into C hangs.

    `os.getppid` cannot tell: on Windows it never changes, and a virtual environment's launcher stands between the two.
    """

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
