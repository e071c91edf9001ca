"""The report: one HTML file that opens offline."""

from systems.report.run import figures_of, write_report

__all__ = ["figures_of", "write_report"]
