"""The risk that goes with each fishing mortality, and with each catch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Reference
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Items, Paragraph, Table
from cbadsl.report.vocabulary import CATCH, F_AXIS, F_COLUMN, option_label, with_years
from cbadsl.results.advice import RiskCurve

_RISK = msg("Risk")


@section("projections", 50, _RISK)
def risk_curves(run: Run) -> Iterator[Block]:
    curves = run.results.risk_curves
    if not curves:
        return
    yield Paragraph(msg("Risk is the share of replicates in which a condition holds:"))
    conditions = []
    for curve in curves:
        condition = with_years(run, curve.condition)
        conditions.append(
            Message("{name}: `{condition}`", {"name": option_label(run, curve.name), "condition": condition})
        )
    yield Items(conditions)

    caption = msg("Risk against fishing mortality and against catch.")
    yield Figure("risk", caption, _panels(run, curves))
    rows: list[list[Cell]] = []
    for curve in curves:
        rows += [[curve.name, *values] for values in zip(curve.f, curve.catch, curve.risk, strict=True)]
    columns = [Column(msg("Name")), F_COLUMN, Column(CATCH, "t", "tonnes"), Column(_RISK, style="percent")]
    yield Table("risk", caption, columns, rows, printed=False)


def _panels(run: Run, curves: Sequence[RiskCurve]) -> list[Panel]:
    against_f: list[Mark] = []
    against_catch: list[Mark] = []
    for colour, curve in enumerate(curves):
        label = option_label(run, curve.name) if len(curves) > 1 else None
        against_f.append(Line(curve.f, curve.risk, label, colour))
        against_catch.append(Line(curve.catch, curve.risk, label, colour))
    for allowed in sorted({curve.allowed for curve in curves}):
        accepted = Reference(msg("Accepted: {risk}", risk=percent(allowed)), y=allowed, colour="limit")
        against_f.append(accepted)
        against_catch.append(accepted)
    advice = run.results.advice[0] if run.results.advice else None
    against_f.append(Reference(msg("F of the CBA"), x=advice.f if advice else None))
    against_catch.append(Reference(msg("CBA"), x=advice.catch if advice else None))
    risk_axis = Axis(_RISK, percent=True)
    return [
        Panel(against_f, F_AXIS, risk_axis, tall=True),
        Panel(against_catch, Axis(msg("Mean catch in the first year"), "t"), risk_axis, tall=True),
    ]
