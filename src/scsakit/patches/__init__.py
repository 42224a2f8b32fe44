"""The non-local denoiser: match similar patches, keep their bound states, aggregate."""

from scsakit.patches.pipeline import denoise
from scsakit.patches.plan import Plan, make_plan

__all__ = ["Plan", "denoise", "make_plan"]
