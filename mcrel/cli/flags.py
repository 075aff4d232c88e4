"""The arguments and flags that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from mcrel.analysis.options import CHOICES, DEFAULT_POINTS, DEFAULT_TOLERANCE, Options, checked, flag
from mcrel.errors import McrelError
from mcrel.model.units import NUMBER, time_unit_named
from mcrel.settings import Settings

PRINTED_FORMATS = ("table", "csv", "json")


def _completer(choices: Iterable[str]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


ModelFiles = Annotated[
    list[Path], typer.Argument(metavar="MODEL", help="A model file, or the several files of one Open-PSA model.")
]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated.")
]
Top = Annotated[str | None, typer.Option("--top", metavar="NAME", help="Take this gate or component as the top.")]
Format = Annotated[
    str,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="What to print: table, csv or json.",
        autocompletion=_completer(PRINTED_FORMATS),
    ),
]
Output = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Also write a file, in the format of its extension: .txt, .csv, .json, .md, .html, .png, .svg or .pdf. "
        "May be repeated.",
    ),
]
TextOutput = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Also write a .txt, .csv, .json, .md or .html file. May be repeated."
    ),
]
Plot = Annotated[bool, typer.Option("--plot", help="Draw the curve in the terminal.")]
TimeUnit = Annotated[
    str | None,
    typer.Option(
        "--time-unit",
        metavar="U",
        help="Give the results in s, min, h, d or yr, and read --time and --times in it. [default: the model's]",
    ),
]
Tolerance = Annotated[
    str, typer.Option("--tolerance", metavar="D", help="A pass must rule out a relative difference of this size.")
]
TOLERANCE = f"{DEFAULT_TOLERANCE:g}"

# One flag for each keyword of mcrel.run: its placeholder in the help (None for a switch), and its help.
_RUN_FLAGS: dict[str, tuple[str | None, str]] = {
    "time": ("T", "The end of the curve, such as 1000 or '2 yr'. [default: the model's mission_time]"),
    "points": ("N", "How many evenly spaced times up to the end."),
    "times": ("T1,T2,...", "Exactly these times."),
    "measure": ("M", "What to estimate:"),
    "method": (
        "M",
        "auto simulates, or solves exactly where that is quicker. simulate always simulates, with the best sampler; "
        "guided, analog and forced choose the sampler. exact never simulates. [default: auto]",
    ),
    "rel_error": ("E", "Stop when every row's half-width over its estimate is this small, such as 0.02 or 2%."),
    "trials": ("N", "Run this many trials, whatever the error, such as 1e6."),
    "max_seconds": ("S", "Stop a simulation after this long, converged or not."),
    "confidence": ("C", "The confidence of the bands."),
    "seed": ("N", "The same seed gives the same result on any number of threads."),
    "threads": ("N", "How many threads to use. [default: every core]"),
    "uncertainty": (None, "Draw the uncertain parameters: give the mean, percentiles and what drives the spread."),
    "by_cause": (None, "Split unreliability into exhaustion, fatal and near-coincident faults."),
    "instant_handling": (None, "Collapse fault handling to instant exit probabilities."),
    "biasing": ("B", "For forced, the kind of failure biasing:"),
    "bias_fraction": ("F", "For forced, the share of biased transitions that are failures."),
    "roulette": ("R", "For forced, how far a weight may fall before Russian roulette; 0 is off."),
    "time_sampling": ("S", "For analog and forced, how times are drawn for rates that change:"),
    "estimator": ("E", "For analog and forced, how point unavailability is scored:"),
}
_TEXT_FLAGS = ("time", "times", *CHOICES)
_SHARE_FLAGS = ("rel_error", "confidence", "bias_fraction", "tolerance")


def with_run_flags(
    *,
    without: Iterable[str] = (),
    only: Iterable[str] = _RUN_FLAGS,
    helps: Mapping[str, str] = {},
    points: int = DEFAULT_POINTS,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of a run, in place of its parameter `options`, which receives them checked."""
    names = [name for name in only if name not in without]
    shared = [
        _parameter(name, points if name == "points" else getattr(Settings, name, None), helps.get(name))
        for name in names
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_options(**arguments: Any) -> None:
            options = checked({name: _parse(name, arguments.pop(name)) for name in names})
            command(options=options, **arguments)

        parameters = []
        for own in inspect.signature(command).parameters.values():
            parameters += shared if own.name == "options" else [own.replace(kind=own.KEYWORD_ONLY)]
        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_options

    return decorate


def assignments(entries: list[str] | None, option: str = "--set") -> dict[str, str]:
    values: dict[str, str] = {}
    for entry in entries or ():
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not name or not value:
            raise McrelError(f"{option} takes NAME=VALUE, not {entry!r}")
        if name in values:
            raise McrelError(f"{option} names {name!r} twice")
        values[name] = value
    return values


def in_time_unit(options: Options, unit: str | None) -> Options:
    """Let the times that have no unit of their own be in this one."""
    if unit is None:
        return options
    named = time_unit_named(unit)

    def stated(time: float | str) -> str:
        return f"{time} {named}" if re.fullmatch(rf"\s*\+?{NUMBER}\s*", str(time)) else str(time)

    changed = options.copy()
    if "time" in options:
        changed["time"] = stated(options["time"])
    if "times" in options:
        changed["times"] = list(map(stated, options["times"]))
    return changed


def _parameter(name: str, default: object, own_help: str | None) -> inspect.Parameter:
    placeholder, text = _RUN_FLAGS[name][0], own_help or _RUN_FLAGS[name][1]
    annotation: Any
    if placeholder is None:
        annotation = Annotated[bool, typer.Option(flag(name), help=text)]
    else:
        is_whole = text.endswith("]")  # it has its own default
        if name in CHOICES and not is_whole:
            text += f" {', '.join(CHOICES[name])}."
        if default and not is_whole:
            text += f" [default: {default}]"
        complete = _completer(CHOICES.get(name, ()))
        annotation = Annotated[
            str | None, typer.Option(flag(name), metavar=placeholder, help=text, autocompletion=complete)
        ]
    unset = False if placeholder is None else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=unset, annotation=annotation)


def _parse(name: str, text: str | bool | None) -> Any:
    return number(name, text) if isinstance(text, str) and name not in _TEXT_FLAGS else text


def number(name: str, text: str) -> float:
    in_percent = name in _SHARE_FLAGS and text.endswith("%")
    try:
        # Decimal keeps every digit of a 64-bit seed, and reads 1e6 as a whole number.
        value = Decimal(text[:-1]).scaleb(-2) if in_percent else Decimal(text)
        return int(value) if value.is_finite() and value.adjusted() < 30 and value == int(value) else float(value)
    except (ArithmeticError, ValueError):
        hint = "; write it with a decimal point and no comma" if "," in text else ""
        raise McrelError(f"{flag(name)} must be a number, not {text!r}{hint}") from None
