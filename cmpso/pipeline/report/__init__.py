"""One self-contained HTML page about a sweep and its classifiers."""

from cmpso.pipeline.report.page import log_report, write_report

__all__ = ["log_report", "write_report"]
