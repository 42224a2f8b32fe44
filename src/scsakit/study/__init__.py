"""Figures, reports, baselines and the paper's experiments. Used through the command."""

__all__: list[str] = []
