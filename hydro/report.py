"""A design review as one self-contained HTML page."""

from ._report.page import write

__all__ = ["write"]
