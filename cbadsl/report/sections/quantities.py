"""The quantities that the analyst chose, with their intervals by every method that was run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Histogram, Line, Mark, Panel
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.text import unit_name
from cbadsl.report.vocabulary import label_of, named
from cbadsl.results.analyses import Profile, QuantityProfile
from cbadsl.results.quantities import QuantityDraws, QuantityEstimate
from cbadsl.results.values import as_array

_NORMAL = msg("Normal approximation")
_PROFILE = msg("Likelihood profile")
_CURVE_POINTS = 120
# The normal curve is drawn to this many standard errors on either side.
_NORMAL_REACH = 3.5


@dataclass(frozen=True)
class _Drawn:
    """A quantity among the draws of one method."""

    method: Message
    colour: int
    draws: QuantityDraws


def _drawn(quantity: QuantityEstimate) -> list[_Drawn]:
    methods = []
    if quantity.mcmc:
        methods.append(_Drawn(msg("Posterior"), 2, quantity.mcmc))
    if quantity.bootstrap:
        methods.append(_Drawn(msg("Bootstrap"), 3, quantity.bootstrap))
    return methods


@section("uncertainty", 5, msg("Chosen quantities"))
def quantities(run: Run) -> Iterator[Block]:
    chosen = run.results.quantities
    analysis = run.results.analyses.profile if run.results.analyses else None
    profiles = analysis.profiles if analysis else {}
    yield _intervals(run, chosen, analysis)
    panels = []
    for name, quantity in chosen.items():
        marks = _densities(quantity, profiles.get(name))
        if marks:
            axis = Axis(label_of(run, name) or name, quantity.unit or None, zero=False)
            panels.append(Panel(marks, axis, Axis(msg("Relative density"))))
    caption = msg(
        "The uncertainty of each quantity by each method, scaled to a height of 1. A profile is drawn as its "
        "likelihood. Where the curves part, the normal approximation should not be trusted."
    )
    yield Figure("quantities", caption, panels)


def _intervals(run: Run, chosen: Mapping[str, QuantityEstimate], analysis: Profile | None) -> Table:
    rows: list[list[Cell]] = []
    for name, quantity in chosen.items():
        label = named(run, name)
        unit = unit_name(quantity.unit)
        normal = quantity.normal
        rows.append([label, _NORMAL, unit, quantity.value, quantity.level, normal.lower, normal.upper])
        if analysis and name in analysis.profiles:
            profile = analysis.profiles[name]
            rows.append([label, _PROFILE, unit, quantity.value, analysis.level, profile.lower, profile.upper])
        for drawn in _drawn(quantity):
            draws = drawn.draws
            rows.append([label, drawn.method, unit, draws.median, quantity.level, draws.lower, draws.upper])
    columns = [
        Column(msg("Quantity")),
        Column(msg("Method")),
        Column(msg("Unit")),
        Column(msg("Estimate"), style="mixed"),
        Column(msg("Level"), style="percent"),
        Column(msg("Lower"), style="mixed"),
        Column(msg("Upper"), style="mixed"),
    ]
    caption = msg(
        "Estimates and intervals of the chosen quantities. The normal approximation of a positive quantity is "
        "made on its logarithm. For draws, the estimate is the median."
    )
    return Table("quantities", caption, columns, rows, notes=list(_notes(chosen)), key_columns=2)


def _notes(chosen: Mapping[str, QuantityEstimate]) -> Iterator[Message]:
    for name, quantity in chosen.items():
        if quantity.formula != name:
            yield msg("`{name}` is `{formula}`.", name=name, formula=quantity.formula)
    for name, quantity in chosen.items():
        for drawn in _drawn(quantity):
            count = drawn.draws.undefined
            if count:
                yield msg(
                    "`{name}` has no value in {count:,} draws, which are left out.", name=name, count=count
                )


def _densities(quantity: QuantityEstimate, profile: QuantityProfile | None) -> list[Mark]:
    """A curve for each method, scaled to a height of 1. There is none if the normal one would be alone."""
    marks: list[Mark] = []
    ends: list[float] = []
    for drawn in _drawn(quantity):
        if not drawn.draws.edges:
            continue
        edges = as_array(drawn.draws.edges)
        density = as_array(drawn.draws.density)
        heights = density / density.max()
        if marks:
            # A second histogram would hide the first, so it has its outline alone.
            x = np.repeat(edges, 2)[1:-1]
            marks.append(Line(x, np.repeat(heights, 2), drawn.method, drawn.colour, "solid", thin=True))
        else:
            marks.append(Histogram(edges, heights, drawn.method, "grey"))
        ends += [edges[0], edges[-1]]
    if quantity.value is None:
        return marks
    if profile and len(profile.values) > 1:
        marks.append(_profile_likelihood(profile, quantity.value))
        ends += known([profile.values[0], profile.values[-1]])
    if ends and quantity.se:
        marks.append(_normal_density(quantity.value, quantity.se, quantity.scale, ends))
    return marks


def _profile_likelihood(profile: QuantityProfile, estimate: float) -> Line:
    values = as_array(profile.values)
    rise = as_array(profile.rise)
    # The signed root of the rise is nearly straight between the refits, where the likelihood is not.
    root = np.sign(values - estimate) * np.sqrt(2 * (rise - rise.min()))
    x = np.interp(np.linspace(0, len(values) - 1, _CURVE_POINTS), np.arange(len(values)), values)
    return Line(x, np.exp(-(np.interp(x, values, root) ** 2) / 2), _PROFILE)


def _normal_density(estimate: float, se: float, scale: str, ends: Sequence[float]) -> Line:
    """The normal approximation, as far as it lies near the `ends` of the other curves."""
    z = np.linspace(-_NORMAL_REACH, _NORMAL_REACH, _CURVE_POINTS)
    density = np.exp(-(z**2) / 2)
    if scale == "log":
        x = estimate * np.exp(z * se / estimate)
        density = density / x
    else:
        x = estimate + z * se
    margin = (max(ends) - min(ends)) / 2
    near = (x > min(ends) - margin) & (x < max(ends) + margin)
    return Line(x[near], density[near] / density.max(), _NORMAL, 1)
