"""Reports: what they hold, and the self-contained page that shows them."""

from .content import Plot, Report, Section, Slider, Table
from .page import render_page

__all__ = ["Plot", "Report", "Section", "Slider", "Table", "render_page"]
