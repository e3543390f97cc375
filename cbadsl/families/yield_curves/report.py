"""Sustainable yield curves: each case's fit, its values per recruit and its yield, side by side."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.families.yield_curves.results import CaseResults, StockRecruitPairs, YieldCurvesSection
from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import GRAMS_PER_TONNE, all_scaled, known, relative_change
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.comparison.outcomes import CHANGE_COLUMN, RUN_COLUMN, without_failures
from cbadsl.report.contract import FamilyReport, Run, Runs, section
from cbadsl.report.digits import rounded, tonnes
from cbadsl.report.document import Block, Cell, Column, Figure, KeyFigure, KeyFigures, Paragraph, Table
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import (
    EQUILIBRIUM_PER_RECRUIT,
    F_AXIS,
    F_COLUMN,
    SERIES,
    YIELD,
    in_language,
    in_tonnes,
    in_words,
    series_unit,
    spelled,
)
from cbadsl.results.reference_points import EquilibriumCurves
from cbadsl.results.values import Numbers, as_array

_CASE = Column(msg("Case"))
_RECRUITS = msg("Recruits")
_F_STEPS = Column("F", "1/year", "exact")
_YIELD_PER_RECRUIT = msg("Yield per recruit")
_SSB_PER_RECRUIT = msg("Spawning biomass per recruit")
_MOST_CARDS = 2


def _cases(run: Run) -> Mapping[str, CaseResults]:
    own = run.results.section(YieldCurvesSection)
    return own.cases if own else {}


def _title(run: Run, name: str, case: CaseResults) -> str:
    return in_language(run, case.title) or in_words(run, name)


@dataclass(frozen=True)
class _YieldCurve:
    """A case that has a yield curve, which `fine` holds for figures and `steps` for tables."""

    name: str
    title: str
    case: CaseResults
    fine: EquilibriumCurves
    steps: EquilibriumCurves


def _yield_curves(run: Run) -> list[_YieldCurve]:
    curves = []
    for name, case in _cases(run).items():
        if case.equilibrium and case.table:
            curves.append(_YieldCurve(name, _title(run, name, case), case, case.equilibrium, case.table))
    return curves


def _by_first_capture(curves: Iterable[_YieldCurve]) -> dict[float | None, list[_YieldCurve]]:
    groups: dict[float | None, list[_YieldCurve]] = {}
    for curve in curves:
        groups.setdefault(curve.case.first_capture, []).append(curve)
    return groups


def _first_capture_label(age: float | None) -> Text | None:
    return None if age is None else msg("First capture at age {age:g}", age=age)


@section("summary", 20)
def greatest_yields(run: Run) -> Iterator[Block]:
    curves = _yield_curves(run)
    if run.results.failure or not curves:
        return
    yield KeyFigures([_card(curve) for curve in curves[:_MOST_CARDS]])
    yield Paragraph(
        msg(
            "The maximum sustainable yield (MSY) is the long-run catch of a stock at equilibrium. "
            "It takes no account of the stock's present size, and is not an acceptable catch for any one year."
        )
    )
    yield _msy_table(curves)
    panels = []
    for age, group in _by_first_capture(curves).items():
        panels += _yield_panels(group, _first_capture_label(age))
    caption = msg(
        "Sustainable yield against fishing mortality and against spawning biomass. Points mark the maxima."
    )
    yield Figure("yield_curves", caption, panels)


def _card(curve: _YieldCurve) -> KeyFigure:
    label = msg("MSY. {case}", case=curve.title)
    msy = curve.case.msy
    if msy is None:
        return KeyFigure(label, msg("no solution"), tone="warning")
    return KeyFigure(label, in_tonnes(tonnes(msy.yield_)), msg("at F = {f}", f=rounded(msy.f)))


def _msy_table(curves: Sequence[_YieldCurve]) -> Table:
    columns = [
        _CASE,
        Column(msg("MSY"), "t", "tonnes"),
        Column(msg("Standard error"), "t", "error"),
        Column(msg("F at MSY"), "1/year", ".3f"),
        Column(msg("Spawning biomass at MSY"), "t"),
        Column(msg("F at collapse"), "1/year", ".3f"),
    ]
    rows: list[list[Cell]] = []
    for curve in curves:
        msy = curve.case.msy
        at_msy = [msy.yield_, msy.yield_se, msy.f, msy.ssb] if msy else [None, None, None, None]
        rows.append([curve.title, *at_msy, curve.case.f_crash])
    note = msg(
        "A dash means that there is none up to F = {f:g}. Standard errors reflect only the stock-recruit fit; "
        "a curve that was not fitted here has none.",
        f=curves[0].case.max_f,
    )
    return Table("msy", msg("Maximum sustainable yield in each case."), columns, rows, notes=[note])


def _yield_panels(curves: Sequence[_YieldCurve], title: Text | None) -> list[Panel]:
    against_f: list[Mark] = []
    against_ssb: list[Mark] = []
    for colour, curve in enumerate(curves):
        against_f.append(Line(curve.fine.f, curve.fine.yield_, curve.title, colour))
        against_ssb.append(Line(curve.fine.ssb, curve.fine.yield_, curve.title, colour))
        msy = curve.case.msy
        if msy:
            against_f.append(Points([msy.f], [msy.yield_], colour=colour))
            against_ssb.append(Points([msy.ssb], [msy.yield_], colour=colour))
    return [
        Panel(against_f, F_AXIS, Axis(YIELD, "t"), title, tall=True),
        Panel(against_ssb, Axis(SERIES["ssb"], "t"), Axis(YIELD, "t"), title, tall=True),
    ]


@section("methods", 10)
def definitions(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for name, case in _cases(run).items():
        rows.append([_title(run, name, case), code(name), code(case.definition), case.first_capture])
    columns = [
        _CASE,
        Column(msg("Name")),
        Column(msg("Stock–recruit curve")),
        Column(msg("Age at first capture"), style="given"),
    ]
    yield Table("cases", msg("The cases that are compared."), columns, rows)


@section("fit", 5, msg("Stock and recruitment"))
def fitted_curves(run: Run) -> Iterator[Block]:
    unit = series_unit(run, "recruits")
    panels = []
    rows: list[list[Cell]] = []
    for name, case in _cases(run).items():
        pairs = case.pairs
        if pairs is None or case.curve is None:
            continue
        title = _title(run, name, case)
        marks: list[Mark] = [Line(case.curve.spawners, case.curve.recruits), *_pair_points(pairs)]
        panels.append(Panel(marks, Axis(SERIES["ssb"], "t"), Axis(_RECRUITS, unit), title))
        left_out = spelled(year for year, is_used in zip(pairs.year, pairs.used, strict=True) if not is_used)
        peak = [case.peak.ssb, case.peak.recruits] if case.peak else [None, None]
        rows.append([title, sum(pairs.used), left_out or None, case.r_squared, case.log_sd, *peak])
    caption = msg(
        "Recruits against spawning biomass, and each case's curve. Hollow points are left out of the fit."
    )
    yield Figure("stock_recruit", caption, panels)
    columns = [
        _CASE,
        Column(msg("Pairs fitted")),
        Column(msg("Years left out")),
        Column("r²", style=".3f"),
        Column("σ", style=".3f"),
        Column(msg("Spawning biomass at the peak"), "t"),
        Column(msg("Recruits at the peak"), unit),
    ]
    note = msg(
        "r² is the share of the variance of ln(R/S) that the curve explains. Since S is on both sides, it "
        "overstates how well R is predicted. σ is the root mean square of the residuals of ln R."
    )
    yield Table("stock_recruit", msg("The fit of each stock-recruit curve."), columns, rows, notes=[note])


def _pair_points(pairs: StockRecruitPairs) -> Iterator[Points]:
    """The pairs that were fitted, and then those left out, which are hollow and have their years."""
    spawners = as_array(pairs.spawners)
    recruits = as_array(pairs.recruits)
    used = np.array(pairs.used, dtype=bool)
    if used.any():
        yield Points(spawners[used], recruits[used])
    if not used.all():
        years = [str(year) for year in itertools.compress(pairs.year, ~used)]
        yield Points(spawners[~used], recruits[~used], hollow=True, names=years)


@section("reference_points", 20, msg("Values per recruit"))
def per_recruit(run: Run) -> Iterator[Block]:
    groups = _by_first_capture(_yield_curves(run))
    # Cases with one age at first capture share these values.
    curves = [groups[age][0] for age in sorted(groups, key=lambda age: age or 0)]
    if not curves:
        return
    yield_lines = []
    ssb_lines = []
    columns = [_F_STEPS]
    values = [curves[0].steps.f]
    for colour, curve in enumerate(curves):
        age = curve.case.first_capture
        label = _first_capture_label(age)
        yield_lines.append(Line(curve.fine.f, _in_grams(curve.fine.yield_per_recruit), label, colour))
        ssb_lines.append(Line(curve.fine.f, _in_grams(curve.fine.ssb_per_recruit), label, colour))
        columns += [_per_recruit_column(_YIELD_PER_RECRUIT, age), _per_recruit_column(_SSB_PER_RECRUIT, age)]
        values += [_in_grams(curve.steps.yield_per_recruit), _in_grams(curve.steps.ssb_per_recruit)]
    panels = [
        Panel(yield_lines, F_AXIS, Axis(_YIELD_PER_RECRUIT, "g")),
        Panel(ssb_lines, F_AXIS, Axis(_SSB_PER_RECRUIT, "g")),
    ]
    caption = msg("Yield and spawning biomass per recruit.")
    yield Figure("per_recruit", caption, panels)
    yield Table("per_recruit", caption, columns, list(zip(*values, strict=True)))


def _per_recruit_column(quantity: Message, first_capture: float | None) -> Column:
    if first_capture is None:
        return Column(quantity, "g")
    return Column(msg("{name}, from age {age:g}", name=quantity, age=first_capture), "g")


def _in_grams(masses: Numbers | None) -> Numbers:
    return all_scaled(masses or (), GRAMS_PER_TONNE)


@section("reference_points", 30, msg("Sustainable yield"))
def yield_tables(run: Run) -> Iterator[Block]:
    columns = [
        _F_STEPS,
        Column(SERIES["ssb"], "t"),
        Column(_RECRUITS, series_unit(run, "recruits")),
        Column(YIELD, "t", "tonnes"),
    ]
    for curve in _yield_curves(run):
        steps = curve.steps
        rows = list(zip(steps.f, steps.ssb, steps.recruits or (), steps.yield_, strict=True))
        # Every row after the stock's collapse would be the same.
        if 0 in steps.ssb:
            rows = rows[: steps.ssb.index(0) + 1]
        caption = msg("The stock at equilibrium. {case}.", case=curve.title)
        yield Table(f"yield_{curve.name}", caption, columns, rows, highlighted=_best_row(curve))


def _best_row(curve: _YieldCurve) -> list[int]:
    """The row with the greatest yield, unless the maximum lies beyond the table."""
    msy = curve.case.msy
    if msy is None or msy.f is None or msy.f >= max(known(curve.steps.f)):
        return []
    yields = curve.steps.yield_
    return [yields.index(max(known(yields)))]


def compare_maxima(runs: Runs) -> Iterator[Block]:
    """The MSY of each case in each run, since yield curves give no advice and no trajectory to compare."""
    first = next(iter(runs))
    base_yields = {}
    rows: list[list[Cell]] = []
    for label, run in without_failures(runs).items():
        for name, case in _cases(run).items():
            if case.msy is None:
                continue
            change = None
            if label == first:
                base_yields[name] = case.msy.yield_
            else:
                change = relative_change(case.msy.yield_, base_yields.get(name))
            rows.append([label, name, case.msy.f, case.msy.yield_, change])
    columns = [RUN_COLUMN, Column(msg("Name")), F_COLUMN, Column(msg("MSY"), "t", "tonnes"), CHANGE_COLUMN]
    yield Table("msy", msg("Maximum sustainable yield in each case."), columns, rows, key_columns=2)


REPORT = FamilyReport(
    title=msg("Sustainable yield curves"),
    sections=(greatest_yields, definitions, fitted_curves, per_recruit, yield_tables),
    equilibrium_note=EQUILIBRIUM_PER_RECRUIT,
    compare=compare_maxima,
)
