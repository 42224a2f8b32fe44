"""`denoise`: the best result with no tuning."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from scsakit._info import Info, per_channel
from scsakit.blocks.apply import apply_method
from scsakit.inputs import checks
from scsakit.inputs.axes import Axes
from scsakit.inputs.complex_parts import Parts
from scsakit.inputs.layout import noisy_parts
from scsakit.inputs.series import frame_axes
from scsakit.inputs.stack import NanPolicy, Stack
from scsakit.methods.choice import METHODS, chosen_method
from scsakit.methods.examining import Findings, examine, settle
from scsakit.methods.noise_arguments import asked_noise, check_fitted_noise, for_channels
from scsakit.methods.outcome import little_removed
from scsakit.methods.parameters import checked_parameters
from scsakit.methods.recordings.interference import interference_doubts, settle_interference
from scsakit.methods.settings import Denoiser, Settings
from scsakit.noise import Noise
from scsakit.noise.choice import Asked
from scsakit.noise.found import ACROSS_FRAMES
from scsakit.runtime.threads import Progress, Runner, single_threaded_blas

Method = Literal["auto", "scsa", "nonlocal"]
Quality = Literal["quick", "balanced", "best"]
PerChannel = float | Sequence[float | None] | None


# BLAS threads that the noise fit woke would spin on the cores that the kernels need.
@single_threaded_blas()
def denoise(
    x: ArrayLike,
    sigma: PerChannel = None,
    *,
    method: Method = "auto",
    h: PerChannel = None,
    gamma: float | None = None,
    noise: str | Noise = "auto",
    strength: float = 1.0,
    despike: bool = False,
    fs: float | None = None,
    hum: float | bool | None = None,
    gain: PerChannel = None,
    read_noise: PerChannel = None,
    quality: Quality = "balanced",
    spacing: float | Sequence[float] = 1.0,
    channel_axis: int | None = None,
    axes: Axes = None,
    time_axis: int | None = None,
    data_range: float | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
    progress: Progress | None = None,
    return_info: bool = False,
) -> Any:
    """Remove noise from a signal, image or volume. Time is linear in the number of samples.

    Parameters
    ----------
    x : array, NumPy or Dask
        It is never changed. A batch shares its settings; each channel has its own.
        A 2-D array of up to 16 by at least eight times that is taken for signals, unless axes are
        named. It may be complex, and then the result does not depend on its global phase.
    sigma : float, or one for each channel, optional
        The standard deviation of Gaussian noise, in the units of `x`. By default it is estimated.
        A channel with no noise comes back as it is.
    method : "auto", "scsa" or "nonlocal"
        "scsa" is the paper's formula, debiased and with reflected borders. "nonlocal" is this
        project's extension to groups of similar patches, and is far better on images and on signals
        that repeat. "auto" is "scsa" for other signals and whenever `h` is given.
    h : float, or one for each channel, optional
        For "scsa": a larger h smooths more. By default, the h of least estimated error. In a 1-D
        signal it is the h of the smooth stretches; jumps and peaks above the noise get less.
        With "nonlocal", for a signal that repeats, it is the h on which stretches are matched.
    gamma : float, optional
        For "scsa": 1/2 for signals and 4 otherwise.
    noise : "auto", "gaussian", "poisson", "rician", "correlated", or an `estimate_noise` result
        "auto" finds how the noise grows with the level and how it is correlated; with `sigma` it
        is "gaussian", which is white. "poisson" is photon noise plus Gaussian read noise, and
        "rician" that of magnitude MRI, whose bias is removed. "correlated" is "auto" for an image
        that you know to be noisy: the grain of its quietest parts is not weighed against texture.
    strength : float
        Scales the noise, found or given: above 1 more is removed, and below 1 less.
    despike : bool
        First remove lone outliers, such as cosmic rays and hot pixels.
    fs : float, optional
        A signal's sampling rate in Hz. With it, a steady line at 50 or 60 Hz is removed, and its
        harmonics.
    hum : float or False, optional
        With `fs`: another frequency of the mains in Hz, or False to keep the lines.
    gain, read_noise : float, or one for each channel, optional
        For "poisson": units of `x` a photon, and the read noise's standard deviation in the units
        of `x`. By default they are estimated.
    quality : "quick", "balanced" or "best"
        For "nonlocal": time against error.
    spacing, channel_axis, axes, data_range, nan_policy, workers, progress
        As in `reconstruct`. Only "scsa" uses `spacing` and `data_range`.
    time_axis : int, optional
        The axis along which `x` holds frames of one scene, such as the volumes of an fMRI run. They
        are filtered jointly, with the noise measured across them. So are many related channels.
    return_info : bool
        Also return an `Info` with the method, sigma and h that were used.

    Returns
    -------
    array, or (array, Info)
        By the rules of `reconstruct` on units and dtypes.

    Examples
    --------
    >>> import numpy as np, scsakit
    >>> clean = np.kron(np.eye(4), np.ones((16, 16)))
    >>> noisy = scsakit.add_noise(clean, 0.1, seed=0)
    >>> result, info = scsakit.denoise(noisy, return_info=True)
    >>> info.method, round(info.sigma, 1), scsakit.metrics.psnr(clean, result) > 30
    ('nonlocal', 0.1, True)
    """
    runner = checks.runner(workers, progress)
    strength = checks.not_negative("strength", strength)
    axes = frame_axes(x, axes, channel_axis, time_axis)
    parts = noisy_parts(x, axes, channel_axis, nan_policy, is_image=np.size(spacing) == 2)
    given = parts.opened(data_range)
    stack = given.squeezed()
    settings = _checked_settings(given, method, h, gamma, quality, spacing)
    settings = replace(
        settings,
        despike=bool(despike),
        noise_given=sigma is not None or gain is not None or isinstance(noise, Noise),
    )
    jointly = chosen_method(stack, settings) != "scsa"
    asked: Asked | Noise
    if isinstance(noise, Noise):
        asked = check_fitted_noise(noise, stack, sigma=sigma, gain=gain, read_noise=read_noise)
    else:
        asked = asked_noise(stack, noise, sigma, gain, read_noise, jointly=jointly)

    with runner.shared():
        found = _find_noise(parts, stack, asked, settings, time_axis, fs, hum, runner.part(0, 0))
        for doubt in (found.noise.doubts if h is None else ()) + found.doubts:
            warnings.warn(doubt, stacklevel=3)
        found = replace(found, noise=found.noise.scaled(strength))

        # Only the search for h takes a noticeable share of the time.
        share = 0.6 if not jointly and None in settings.hs else 0.0
        denoiser = settle(found, settings, runner.part(0, share))

    result = apply_method(denoiser, found.stack, runner.part(share, 1))
    blind = strength and h is None and not settings.noise_given
    if blind and (little := little_removed(given, result, found.noise)):
        warnings.warn(little, stacklevel=3)
    result = parts.joined(result)
    runner.report(1.0)
    return (result, _info(denoiser, found)) if return_info else result


def _find_noise(
    parts: Parts,
    stack: Stack,
    asked: Asked | Noise,
    settings: Settings,
    time_axis: int | None,
    fs: float | None,
    hum: float | bool | None,
    runner: Runner,
) -> Findings:
    """A signal's hum and spikes would mislead the search, so they are removed before it."""
    despike, jointly = settings.despike, chosen_method(stack, settings) != "scsa"
    if interference := settle_interference(stack, fs, hum, despike):
        cleaned = apply_method(interference, stack, runner)
        stack = replace(parts, x=cleaned).opened(stack.full_scale).squeezed()
    found = examine(stack, asked, time_axis=parts.axis(time_axis), jointly=jointly, despike=despike)
    remarks = found.noise.remarks + (interference.remarks(fs) if interference else ())
    doubts = found.doubts + interference_doubts(found.sample, found.noise, fs, despike)
    return replace(found, noise=replace(found.noise, remarks=remarks), doubts=doubts)


def _checked_settings(
    given: Stack, method: Method, h: Any, gamma: Any, quality: Quality, spacing: Any
) -> Settings:
    checks.one_of("method", method, METHODS)
    checks.one_of("quality", quality, get_args(Quality))
    stack = given.squeezed()
    steps = checks.one_each("spacing", spacing, given.dimensions, "axis of the signal")
    steps = [step for step, n in zip(steps, given.signal_shape, strict=True) if n > 1] or steps[-1:]
    parameters = checked_parameters(
        stack.dimensions, [gamma], spacing=steps, boundary="reflect", debias=True
    )
    if method == "auto" and (h is not None or (gamma is not None and stack.dimensions == 1)):
        method = "scsa"
    if method != "scsa" and stack.dimensions > 1 and (h is not None or gamma is not None):
        name = "gamma" if h is None else "h"
        raise ValueError(f'{name} must go with method="scsa"; the non-local method has none')
    return Settings(method, for_channels("h", h, stack, checks.positive), parameters, quality)


def _info(denoiser: Denoiser, found: Findings) -> Info:
    noise = found.noise
    fields: dict[str, Any] = denoiser.used() | {
        name: [getattr(model, name) for model in noise.channels]
        for name in ("sigma", "gain", "read_noise")
    }
    fields = {name: per_channel(v) if isinstance(v, list) else v for name, v in fields.items()}
    return Info(noise=noise.kind + ACROSS_FRAMES * found.is_series, noise_model=noise, **fields)
