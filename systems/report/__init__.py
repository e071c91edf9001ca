"""Reports: each is one HTML file that opens offline."""

from systems.report.compare import write_comparison
from systems.report.figures import figures_of
from systems.report.run import write_report

__all__ = ["figures_of", "write_comparison", "write_report"]
