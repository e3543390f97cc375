"""The chosen quantities by every method that was run, and their likelihood profiles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Histogram, Line, Mark, Panel, Reference
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.text import code, stored

_NORMAL, _PROFILE = msg("Normal approximation"), msg("Likelihood profile")
_DRAWN = {"mcmc": msg("Posterior"), "bootstrap": msg("Bootstrap")}
_MOST_COMPONENTS = 5
_CURVE_POINTS = 120


def _value_axis(name: str, quantity: dict[str, Any], **options: Any) -> Axis:
    return Axis(name, quantity["unit"] or None, zero=False, **options)


@section("uncertainty", 5, msg("Chosen quantities"), needs="quantities")
def quantities(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    profiles, panels = lookup(run, "analyses.profile.profiles") or {}, []
    for name, own in run["quantities"].items():
        methods = [(_NORMAL, own["level"], own["value"], own["normal"])]
        if name in profiles:
            methods.append((_PROFILE, run["analyses"]["profile"]["level"], own["value"], profiles[name]))
        methods += [
            (label, own["level"], own[key].get("median"), own[key])
            for key, label in _DRAWN.items()
            if key in own
        ]
        rows += [
            [code(name), label, own["unit"], centre, level, interval.get("lower"), interval.get("upper")]
            for label, level, centre, interval in methods
        ]
        if len(methods) > 1 and (marks := _densities(own, profiles.get(name))):
            panels.append(Panel(marks, _value_axis(name, own), Axis(msg("Relative density"))))
    columns = [
        Column(msg("Quantity")),
        Column(msg("Method")),
        Column(msg("Unit")),
        Column(msg("Estimate"), style="mixed"),
    ]
    columns += [
        Column(msg("Level"), style="percent"),
        Column(msg("Lower"), style="mixed"),
        Column(msg("Upper"), style="mixed"),
    ]
    notes = [
        msg("`{name}` is `{formula}`.", name=name, formula=own["formula"])
        for name, own in run["quantities"].items()
        if own["formula"] != name
    ]
    notes += [
        msg(
            "`{name}` has no value in {count:,} draws, which are left out.",
            name=name,
            count=own[key]["undefined"],
        )
        for name, own in run["quantities"].items()
        for key in _DRAWN
        if own.get(key, {}).get("undefined")
    ]
    caption = msg(
        "Estimates and intervals of the chosen quantities. The normal approximation of a positive quantity is "
        "made on its logarithm. For draws, the estimate is the median."
    )
    yield Table("quantities", caption, columns, rows, notes=notes, key_columns=2)
    caption = msg(
        "The uncertainty of each quantity by each method, scaled to a height of 1. A profile is drawn as its "
        "likelihood. Where the curves part, the normal approximation should not be trusted."
    )
    yield Figure("quantities", caption, panels)


def _densities(quantity: dict[str, Any], profile: dict[str, Any] | None) -> list[Mark]:
    marks: list[Mark] = []
    covered: list[float] = []
    for colour, (key, label) in enumerate(_DRAWN.items(), start=2):
        if edges := quantity.get(key, {}).get("edges"):
            heights = np.array(quantity[key]["density"]) / max(quantity[key]["density"])
            outline = Line(
                np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), label, colour, "solid", thin=True
            )
            marks.append(outline if marks else Histogram(edges, heights, label, "grey"))
            covered += [edges[0], edges[-1]]
    if profile and len(profile["values"]) > 1:
        values, rise = np.array(profile["values"]), np.array(profile["rise"])
        # The signed root of the rise is nearly straight between the refits, where the likelihood is not.
        root = np.sign(values - quantity["value"]) * np.sqrt(2 * (rise - rise.min()))
        x = np.interp(np.linspace(0, len(values) - 1, _CURVE_POINTS), np.arange(len(values)), values)
        marks.append(Line(x, np.exp(-(np.interp(x, values, root) ** 2) / 2), _PROFILE))
        covered += [values[0], values[-1]]
    if covered and quantity["se"]:
        value, se, z = quantity["value"], quantity["se"], np.linspace(-3.5, 3.5, _CURVE_POINTS)
        x = value * np.exp(z * se / value) if quantity["scale"] == "log" else value + z * se
        density = np.exp(-(z**2) / 2) / (x if quantity["scale"] == "log" else 1)
        margin = (max(covered) - min(covered)) / 2
        near = (x > min(covered) - margin) & (x < max(covered) + margin)
        marks.append(Line(x[near], density[near] / density.max(), _NORMAL, 1))
    return marks


@section("uncertainty", 10, msg("Likelihood profiles"), needs="analyses.profile")
def profiles(run: Run) -> Iterator[Block]:
    found = run["analyses"]["profile"]
    yield Notice(found["standing"], stored(found["verdict"]))
    threshold = Reference(
        msg("{level} interval", level=percent(found["level"])), y=found["threshold"], colour="grey"
    )
    shown, panels = _leading_components(found["profiles"]), []
    for name, own in found["profiles"].items():
        x, parts = own["values"], own["components"]
        marks: list[Mark] = [Line(x, own["rise"], msg("Total"), "ink", markers=True)]
        marks += [Line(x, parts[part], part, colour, thin=True) for colour, part in enumerate(shown)]
        if others := [parts[part] for part in parts if part not in shown]:
            marks.append(Line(x, np.sum(others, axis=0), msg("Other components"), "grey", thin=True))
        axis = _value_axis(name, run["quantities"][name], log=x[0] > 0 and x[-1] > 20 * x[0])
        panels.append(Panel([*marks, threshold], axis, Axis(msg("Rise of the objective"))))
        columns = [
            Column(name, run["quantities"][name]["unit"] or None),
            Column(msg("Total")),
            *map(Column, parts),
        ]
        rows = list(zip(x, own["rise"], *parts.values(), strict=True))
        yield Table(f"profile_{name}", msg("Profile of `{name}`.", name=name), columns, rows, printed=False)
    caption = msg(
        "The rise of the objective and of its components when a quantity is held and all else is refitted. "
        "Components that fall in opposite directions disagree about it."
    )
    yield Figure("profiles", caption, panels)


def _leading_components(profiles: dict[str, Any]) -> list[str]:
    """Those that move most, so that each keeps one colour in every panel."""
    reach: dict[str, float] = {}
    for own in profiles.values():
        for name, rises in own["components"].items():
            reach[name] = reach.get(name, 0.0) + max(rises) - min(rises)
    leading = sorted(reach, key=lambda name: -reach[name])[:_MOST_COMPONENTS]
    return [name for name in reach if name in leading]


@section("caveats", 35, needs="analyses")
def warning_verdicts(run: Run) -> Iterator[Block]:
    for name, found in run["analyses"].items():
        if found.get("standing") == "warning":
            yield Notice("warning", stored(found["verdict"]), [code(name)])
