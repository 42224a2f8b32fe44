"""Every experiment of sections 5 and 6 of the paper, as one report."""

from scsakit.study.paper.experiments import reproduce

__all__ = ["reproduce"]
