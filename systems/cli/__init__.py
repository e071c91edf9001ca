"""The `cosim` command. Each module here is one command, and imports heavy libraries only when it runs."""

from __future__ import annotations

import contextvars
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


def _application() -> typer.Typer:
    app = typer.Typer(help=HELP, add_completion=False, no_args_is_help=True, rich_markup_mode=None)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(importlib.import_module(f"{__name__}.{module.name}").command)
    return app


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "warning: " * (record.levelno >= logging.WARNING) + record.getMessage()


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 1 for a failed run and 130 after Ctrl-C."""
    arguments = sys.argv[1:] if arguments is None else arguments
    debug = "--debug" in arguments
    log, handler = logging.getLogger("cosim"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            command = typer.main.get_command(_application())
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
