"""The `cosim` command. Each module here is one command, and imports heavy libraries only when it runs."""

from __future__ import annotations

import atexit
import contextvars
import gc
import importlib
import logging
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

import typer

HELP = """Vehicle dynamics from swappable components.

TARGET is a catalogue name or a file. A bare number is SI; any quantity may carry a unit, as in "80 km/h".
Add --debug to any command to see a traceback."""
COLLECT_AFTER = 50_000  # new objects


def _application(wanted: Sequence[str]) -> typer.Typer:
    """The application, with one command alone if that is `wanted`."""
    app = typer.Typer(help=HELP, add_completion=False, no_args_is_help=True, rich_markup_mode=None)
    app.callback()(lambda: None)  # So that a lone command keeps its name.
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    for name in [name for name in names if name in wanted] or names:
        app.command(name)(importlib.import_module(f"{__name__}.{name}").command)
    return app


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "warning: " * (record.levelno >= logging.WARNING) + record.getMessage()


class _Once(logging.Filter):
    """Lets a message that is marked `once` pass only the first time, although each run of a sweep gives it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        if getattr(record, "once", False):
            self._said.add(record.getMessage())
        return is_new


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _spare_the_collector() -> None:
    """In a process of its own, most objects come from imports and live to the end. Searching them is time lost."""
    gc.set_threshold(COLLECT_AFTER)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 1 for a failed run and 130 after Ctrl-C."""
    if arguments is None:
        arguments = sys.argv[1:]
        _spare_the_collector()
    debug = "--debug" in arguments
    log, handler = logging.getLogger("cosim"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    handler.addFilter(_Once())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            command = typer.main.get_command(_application(arguments[:1]))
            # In a context of its own, the files that a command claims are free again when it ends.
            contextvars.copy_context().run(command, [a for a in arguments if a != "--debug"], "cosim")
    except SystemExit as stop:
        if stop.code == 130:
            _say("Interrupted. Rows written so far are kept.")
        return stop.code if isinstance(stop.code, int) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        from cosim import CosimError, InputError

        if debug:
            raise
        expected = isinstance(error, CosimError | OSError)
        _say(f"error: {error}" if expected else f"error: {type(error).__name__}: {error}\nAdd --debug to see where.")
        return 2 if isinstance(error, InputError) else 1
    finally:
        log.removeHandler(handler)
    return 0
