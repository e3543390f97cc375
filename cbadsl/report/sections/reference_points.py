"""The reference points, the equilibrium curves behind them, and the searches that found them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import GRAMS_PER_TONNE, all_scaled, known
from cbadsl.report.charts import Axis, Line, Panel
from cbadsl.report.common_marks import reference_lines
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import (
    F_AXIS,
    SERIES,
    YIELD,
    measure_label,
    measure_of,
    measure_unit,
    point_label,
    series_unit,
    spelled,
)
from cbadsl.results.reference_points import ReferencePointEntry
from cbadsl.results.values import Numbers

_BOUNDS_HIT = {"lower": msg("lower"), "upper": msg("upper"), "jump": msg("jump"), None: msg("none")}


@dataclass(frozen=True)
class _Quantity:
    """One quantity in equilibrium, at each reference point or along a curve, in the unit that is shown."""

    label: Text
    unit: str | None
    values: Numbers

    @property
    def column(self) -> Column:
        return Column(self.label, self.unit)


def _biomass_per_recruit(run: Run, stored: Iterable[float | None]) -> _Quantity:
    if measure_unit(run) != "t":
        return _Quantity(msg("Biomass per recruit"), measure_unit(run), _floats(stored))
    return _Quantity(msg("Biomass per recruit"), "g", all_scaled(stored, GRAMS_PER_TONNE))


def _yield_per_recruit(stored: Iterable[float | None]) -> _Quantity:
    return _Quantity(msg("Yield per recruit"), "g", all_scaled(stored, GRAMS_PER_TONNE))


@section("reference_points", 10)
def reference_points(run: Run) -> Iterator[Block]:
    points = run.results.reference_points
    quantities = [quantity for quantity in _at_points(run, list(points.values())) if any(quantity.values)]
    rows: list[list[Cell]] = []
    notes = []
    for index, (name, point) in enumerate(points.items()):
        label = point_label(run, name)
        rows.append([label, *(quantity.values[index] for quantity in quantities)])
        if point.definition:
            notes.append(msg("{name} is defined as `{definition}`.", name=label, definition=point.definition))
    if points and measure_of(run) not in SERIES:
        notes.append(
            msg("{name} is defined as `{definition}`.", name=measure_label(run), definition=measure_of(run))
        )
    curves = run.results.equilibrium
    if curves and curves.averaged_years:
        years = spelled(curves.averaged_years)
        notes.append(msg("Values that vary by year are averaged over {years}.", years=years))
    columns = [Column(msg("Reference point")), *(quantity.column for quantity in quantities)]
    yield Table("reference_points", msg("Biological reference points."), columns, rows, notes=notes)
    for name, point in points.items():
        if point.f is None and point.solver:
            yield Notice(
                "warning", msg("No fishing mortality satisfies the reference point `{name}`.", name=name)
            )


def _at_points(run: Run, points: Sequence[ReferencePointEntry]) -> list[_Quantity]:
    return [
        _Quantity("F", "1/year", _floats(point.f for point in points)),
        _Quantity(msg("Standard error of F"), None, _floats(point.f_se for point in points)),
        _Quantity(measure_label(run), measure_unit(run), _floats(point.ssb for point in points)),
        _Quantity(
            msg("Standard error of biomass"), measure_unit(run), _floats(point.ssb_se for point in points)
        ),
        _Quantity(YIELD, "t", _floats(point.yield_ for point in points)),
        _biomass_per_recruit(run, [point.ssb_per_recruit for point in points]),
        _yield_per_recruit(point.yield_per_recruit for point in points),
        _Quantity(msg("Recruits"), series_unit(run, "recruits"), _floats(point.recruits for point in points)),
    ]


def _floats(values: Iterable[float | None]) -> Numbers:
    """Stored numbers with no int among them, which a table would write as it writes a year."""
    return all_scaled(values, 1)


@section("reference_points", 30, msg("Equilibrium"))
def equilibrium(run: Run) -> Iterator[Block]:
    curves = run.results.equilibrium
    if curves is None or not curves.f:
        return
    f = _Quantity("F", "1/year", _floats(curves.f))
    biomass = _Quantity(measure_label(run), measure_unit(run), _floats(curves.ssb))
    yield_ = _Quantity(YIELD, "t", _floats(curves.yield_))
    biomass_per_recruit = _biomass_per_recruit(run, curves.ssb_per_recruit or ())
    yield_per_recruit = _yield_per_recruit(curves.yield_per_recruit or ())
    recruits = _Quantity(msg("Recruits"), series_unit(run, "recruits"), _floats(curves.recruits or ()))

    drawn = [yield_, biomass]
    # With constant recruitment, the curves per recruit would only repeat the totals.
    is_constant = len({round(number, 9) for number in known(recruits.values)}) == 1
    if not is_constant:
        drawn += [yield_per_recruit, biomass_per_recruit]
    lines = reference_lines(run, "f", along="x", every=True)
    panels = []
    for quantity in drawn:
        if quantity.values:
            axis = Axis(quantity.label, quantity.unit)
            panels.append(Panel([Line(curves.f, quantity.values), *lines], F_AXIS, axis))
    caption = msg("Equilibrium values under a constant fishing mortality.")
    yield Figure("equilibrium", caption, panels)

    quantities = (f, biomass, yield_, biomass_per_recruit, yield_per_recruit, recruits)
    listed = [quantity for quantity in quantities if quantity.values]
    rows = list(zip(*(quantity.values for quantity in listed), strict=True))
    yield Table("equilibrium", caption, [quantity.column for quantity in listed], rows, printed=False)


@section("appendix", 30, msg("Solvers"))
def solvers(run: Run) -> Iterator[Block]:
    searches = [(name, point.solver) for name, point in run.results.reference_points.items()]
    searches += [(advice.name, advice.solver) for advice in run.results.advice]
    rows: list[list[Cell]] = []
    for name, search in searches:
        if search:
            bound_hit = _BOUNDS_HIT.get(search.bound_hit, search.bound_hit)
            rows.append([code(name), search.target, search.result, search.lower, search.upper, bound_hit])
    columns = [
        Column(msg("Name")),
        Column(msg("Sought"), style="mixed"),
        Column(msg("Reached"), style="mixed"),
        Column(msg("Lowest F tried"), style="mixed"),
        Column(msg("Highest F tried"), style="mixed"),
        Column(msg("Bound hit")),
    ]
    yield Table("solvers", msg("What each search for a fishing mortality sought and reached."), columns, rows)
