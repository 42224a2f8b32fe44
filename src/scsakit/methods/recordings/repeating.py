"""Signals that repeat: the formula first, then groups of the stretches that it shows are alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scsakit.blocks.method import Block
from scsakit.inputs import units
from scsakit.inputs.gaps import fill_gaps
from scsakit.inputs.sampling import Sample
from scsakit.methods.recordings.families import Family, find_families
from scsakit.methods.recordings.groups import cosine_variances, filter_groups, standing_out
from scsakit.methods.recordings.sections import Section, reach, sections
from scsakit.methods.recordings.wiener import WienerDenoising
from scsakit.noise import NoiseModel
from scsakit.noise.recordings.bands import Floats
from scsakit.noise.recordings.bursts import local_densities
from scsakit.noise.recordings.colour import beat_variance
from scsakit.noise.recordings.model import SignalNoise, densities_of, keep_exact
from scsakit.noise.recordings.pieces import spread_pieces
from scsakit.noise.recordings.stretches import Stretches, unrepeated
from scsakit.runtime.threads import Runner, threads

# A stretch finds its like among this many beats, within these numbers of samples.
_BEATS, _SECTION = 160, (2**12, 2**17)
# A group has up to this many members, and this many a beat: shifted copies count too.
_GROUP, _PER_BEAT = 128, 4
# The clearest components decide on the groups of all.
_MATCHED = 3


@dataclass(frozen=True)
class RepeatingDenoising:
    """A channel in none of the `families` keeps the result of the `formula`."""

    formula: WienerDenoising
    families: list[Family]
    models: tuple[NoiseModel, ...]
    section: int
    margin: int
    periodic: bool = False

    @property
    def halo(self) -> tuple[int, ...]:
        return (reach(self.section, self.margin),)

    def used(self) -> dict[str, Any]:
        return self.formula.used() | {"method": "nonlocal"}

    def __call__(self, block: Block, runner: Runner, out: NDArray[Any]) -> None:
        parts = sections(block.origin[0], block.values.shape[1], self.section, self.margin)
        tasks = [(frame, part) for frame in range(len(out)) for part in parts]
        results = runner.map(lambda task: self._section(block, *task), tasks)
        total = np.zeros(out.shape)
        for result, (frame, part) in zip(results, tasks, strict=True):
            total[frame, part.place] += result * part.weights()[:, None]
        for index, model in enumerate(self.models):
            values = block.values[..., index]
            out[..., index] = units.cast(keep_exact(model, total[..., index], values), out.dtype)

    def _section(self, block: Block, frame: int, part: Section) -> Floats:
        one = slice(frame, frame + 1)
        values = block.values[one, part.place].astype(np.float64)
        result = np.empty(values.shape)
        self.formula(Block(values, block.lowest[one], block.highest[one], (0,)), threads(), result)
        for family in self.families:
            noisy, pilot = (array[0][:, family.channels].T for array in (values, result))
            if noisy.shape[1] < 3 * family.length:
                continue
            centre = noisy.mean(axis=1, keepdims=True)
            components = _filter_components(
                family.mixing @ (noisy - centre),
                family.mixing @ (pilot - centre),
                family,
                [self.models[index] for index in family.channels],
            )
            result[0][:, family.channels] = (np.linalg.solve(family.mixing, components) + centre).T
        return result[0]


def _filter_components(
    noisy: Floats, guide: Floats, family: Family, models: Sequence[NoiseModel]
) -> Floats:
    """Twice: matched on the formula's result, and then on the first round's, which also guides."""
    stretches = Stretches(family.length, noisy.shape[1])
    places, densities = _noise_along(noisy, stretches, family, models)
    size = int(np.clip(_PER_BEAT * noisy.shape[1] / family.period, 32, _GROUP))
    noisy_cosines = stretches.describe(noisy)
    for trust_guide in False, True:
        guide_cosines = stretches.describe(guide)
        groups = list(stretches.groups(guide_cosines[:, :_MATCHED], size))
        for index, signal in enumerate(noisy):
            variances = cosine_variances(
                family.length, noisy_cosines.shape[-1], densities[:, index]
            )
            own = noisy_cosines[:, index], guide_cosines[:, index]
            found = filter_groups(stretches, groups, *own, variances, trust_guide)
            guide[index] = found + standing_out(signal - found, densities[:, index], places)
    return guide


def _noise_along(
    noisy: Floats, stretches: Stretches, family: Family, models: Sequence[NoiseModel]
) -> tuple[Floats, Floats]:
    """Places, and the densities there as (places, components, bands). Steady noise has one."""
    if not any(isinstance(model, SignalNoise) and model.bursts for model in models):
        return np.zeros(1), family.densities[None]
    places = stretches.starts + stretches.length / 2
    scale = models[0].strength ** 2
    columns = []
    for signal, usual in zip(noisy[:, None], family.densities, strict=True):
        variance = beat_variance(signal, np.ones(signal.shape, bool), family.period)
        (rest,) = unrepeated(signal, family.period)
        columns.append(
            local_densities(signal[0], rest, family.period, usual / scale, variance, places)
        )
    return places, scale * np.stack(columns, axis=1)


def with_groups(
    formula: WienerDenoising,
    sample: Sample,
    models: tuple[NoiseModel, ...],
    periods: Sequence[int | None],
) -> WienerDenoising | RepeatingDenoising:
    """`formula`, followed by groups for the channels that have a beat and noise."""
    densities = np.array([densities_of(model) for model in models])
    families = find_families(fill_gaps(spread_pieces(sample.tiles)), periods, densities)
    if not families:
        return formula
    period = max(family.period for family in families)
    margin = max(family.length for family in families)
    section = max(int(np.clip(_BEATS * period, *_SECTION)), 8 * margin)
    return RepeatingDenoising(formula, families, models, section, margin)
