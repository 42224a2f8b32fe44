"""Reports: what they hold, and the self-contained page that shows them."""

from scsakit.study.report.content import Block, Plot, Report, Section, Slider, Table
from scsakit.study.report.page import render_page

__all__ = ["Block", "Plot", "Report", "Section", "Slider", "Table", "render_page"]
