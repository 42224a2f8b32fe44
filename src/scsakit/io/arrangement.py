"""Axes in the order, and units in the spelling, that another format wants."""

from typing import Any

from scsakit.io.dataset import Dataset
from scsakit.io.errors import Refusal

_UNITS = {
    "m": ("meter",),
    "cm": ("centimeter",),
    "mm": ("millimeter",),
    "µm": ("micrometer", "micron", "microns", "um", "μm", "\\u00B5m"),
    "nm": ("nanometer",),
}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}


def unit_symbol(name: str) -> str:
    return next((symbol for symbol, names in _UNITS.items() if name in names), name)


def unit_name(symbol: str) -> str | None:
    return _UNITS[symbol][0] if symbol in _UNITS else None


def arranged(dataset: Dataset, order: str) -> Any:
    """The array with exactly these axes. Those it lacks have length 1; any batch becomes T."""
    assert dataset.axes is not None
    letters = [letter if letter in "ZYXC" else "T" for letter in dataset.axes]
    long = [axis for axis, size in enumerate(dataset.array.shape) if size > 1]
    by_letter = {letters[axis]: axis for axis in long}
    if len(by_letter) < len(long) or not by_letter.keys() <= set(order):
        raise Refusal(f"holds the axes {order}, not {dataset.axes}; use .npy or .zarr")
    moved = [by_letter[letter] for letter in order if letter in by_letter]
    moved += [axis for axis in range(len(letters)) if axis not in long]
    shape = [dataset.array.shape[by_letter[at]] if at in by_letter else 1 for at in order]
    return dataset.array.transpose(moved).reshape(shape)


def axes_among(dataset: Dataset, order: str) -> str:
    """The letters of `order` that the dataset has, any batch counting as T."""
    present = {letter if letter in "ZYXC" else "T" for letter in dataset.axes or ""}
    return "".join(letter for letter in order if letter in present)
