"""The `denoise` and `reconstruct` commands: a file in, the same file with new samples out."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

from scsakit.cli import options
from scsakit.cli.options import flag, not_negative, one_or_more, positive
from scsakit.cli.reading import with_reading_options

Methods = StrEnum("Methods", ["auto", "scsa", "nonlocal"])
Noises = StrEnum("Noises", ["gaussian", "poisson"])
Operators = StrEnum("Operators", ["separable", "full"])

Sigma = Annotated[
    Any,
    flag(
        "--sigma",
        "S[,S...]",
        "Noise level in the file's units, or one a channel. Default: estimated.",
        one_or_more(not_negative),
    ),
]
Method = Annotated[
    Methods, flag("--method", None, "scsa is the paper's; auto takes it for signals and with --h.")
]
Noise = Annotated[Noises, flag("--noise", None, "poisson is photon noise plus read noise.")]
Gain = Annotated[
    float | None, flag("--gain", "G", "File units a photon. Default: estimated.", positive)
]
ReadNoise = Annotated[
    float | None,
    flag("--read-noise", "R", "In the file's units. Default: estimated.", not_negative),
]
Operator = Annotated[
    Operators, flag("--operator", None, "full is the true 2-D operator, for small images.")
]


@dataclass
class _Denoise:
    """Remove noise from images, volumes and signals. No setting is needed."""

    sigma: Sigma = None
    method: Method = Methods.auto
    quality: options.Quality = options.Qualities.balanced
    h: options.H = None
    gamma: options.Gamma = None
    noise: Noise = Noises.gaussian
    gain: Gain = None
    read_noise: ReadNoise = None


@dataclass
class _Reconstruct:
    """Rebuild images, volumes and signals from their bound states, as the paper does."""

    h: options.H = None
    gamma: options.Gamma = None
    lam: options.Lam = 0.0
    boundary: options.Boundary = options.Boundaries.periodic
    operator: Operator = Operators.separable
    debias: options.Debias = False
    engine: options.Engine = options.Engines.auto


def _run(
    name: str,
    inputs: options.Inputs,
    output: options.Output,
    spacing: options.Spacing = None,
    axes: options.Axes = None,
    channel_axis: options.ChannelAxis = None,
    data_range: options.DataRange = None,
    nan_policy: options.NanPolicy = options.NanPolicies["raise"],
    reference: options.Reference = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    force: options.Force = False,
    skip_existing: options.SkipExisting = False,
    extension: options.Extension = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    *,
    reading: dict[str, Any],
    **own: Any,
) -> None:
    from scsakit.cli import batch
    from scsakit.cli.processing import Task

    settings = {key: str(v) if isinstance(v, StrEnum) else v for key, v in own.items()}
    settings |= {
        "spacing": spacing,
        "axes": axes,
        "channel_axis": channel_axis,
        "data_range": data_range,
        "nan_policy": str(nan_policy),
        "workers": workers,
    }
    reading = reading | {"nan_policy": str(nan_policy)}
    batch.run(
        Task(name, settings, reading, scheduler, force),
        inputs,
        output,
        extension=extension,
        reference=reference,
        plot=plot,
        skip_existing=skip_existing,
        as_json=as_json,
    )


def _command(own: type) -> Callable[..., None]:
    """The command that has the name, help and fields of `own` and the options of `_run`."""
    name = own.__name__.lstrip("_").lower()

    def command(**arguments: Any) -> None:
        _run(name, **arguments)

    _, inputs, output, *shared, _ = inspect.signature(_run).parameters.values()
    parameters = [inputs, output, *inspect.signature(own).parameters.values(), *shared]
    command.__name__, command.__doc__ = name, own.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return with_reading_options(command)


denoise = _command(_Denoise)
reconstruct = _command(_Reconstruct)
