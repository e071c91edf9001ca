"""`cosim graph`."""

from __future__ import annotations

from typing import Annotated

import typer

from systems.cli import _options as options


def command(
    target: options.Target,
    style: Annotated[
        str | None, typer.Option("--format", help="mermaid, or dot (the default for a .dot file).")
    ] = None,
    out: options.Out = None,
    settings: options.Set = None,
) -> None:
    """Print the wiring, as Mermaid or DOT."""
    from cosim.errors import no_such
    from cosim.files.output import write_file
    from systems.report.flowchart import FORMATS

    options.will_write(out)
    style = style or ("dot" if out and out.suffix.lower() in (".dot", ".gv") else "mermaid")
    if style not in FORMATS:
        raise no_such("format", style, FORMATS)
    text = FORMATS[style](options.load_target(target, settings))
    if out is None:
        print(text)
    else:
        write_file(out, text + "\n")
