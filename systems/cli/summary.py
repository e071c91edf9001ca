"""`cosim summary`."""

from __future__ import annotations

from systems.cli import _options as options


def command(
    target: options.Target, report: options.Report = None, settings: options.Set = None, as_json: options.Json = False
) -> None:
    """Say what a vehicle is: its spec sheet, wheel loads, gradients and ride modes."""
    from systems.loading import describe_without_needs
    from systems.report import summary as shown
    from systems.summary import summarize

    options.will_write(report)
    summary = summarize(describe_without_needs(target, options.parse_settings(settings)))
    if report is not None:
        shown.write_summary(report, summary)
    if as_json:
        options.print_json(shown.plain(summary))
        return
    for header, rows in shown.tables(summary).values():
        options.print_table([header, *rows])
        print()
