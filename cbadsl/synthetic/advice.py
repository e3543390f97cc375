"""The made-up reference points, projection and harvest control rule of any stock with an annual step."""

from __future__ import annotations

from collections.abc import Sequence

from cbadsl.synthetic.writer import StockWriter


def add_advice(writer: StockWriter, measure: str, targets: Sequence[str], future: Sequence[str]) -> None:
    """Adds the blocks of the advice.

    `measure` is the biomass that the rule reads. The target is one of `targets`.
    `future` holds the projection's statements that belong to the family.
    """
    _add_reference_points(writer, targets)
    interim_years = writer.whole(0, 1)
    _add_projection(writer, interim_years, future)
    _add_rule(writer, measure, advice_year=f"last_year + {1 + interim_years}")


def _add_reference_points(writer: StockWriter, targets: Sequence[str]) -> None:
    writer.add("reference_points", f"target = {writer.one_of(*targets)}")
    writer.add("reference_points", f"limit = b0({writer.whole(10, 25)}%)")
    writer.add_some("reference_points", "average_over = last_year - 2..last_year")


def _add_projection(writer: StockWriter, interim_years: int, future: Sequence[str]) -> None:
    writer.add(
        "projection",
        f"years = last_year + 1..last_year + {interim_years + writer.whole(2, 4)}",
        f"replicates = {writer.whole(20, 50)}",
        f"seed = {writer.whole(1, 9)}",
        *future,
    )
    if writer.perhaps():
        writer.add("projection", f"start = scaled_start(cv = {writer.number(0.05, 0.3)})")
    if interim_years:
        writer.add("projection", f"interim_f = {writer.number(0.05, 0.2)}")


def _add_rule(writer: StockWriter, measure: str, advice_year: str) -> None:
    writer.define("cautious_f", "0.9 * target.f")
    rule = writer.one_of(
        f"f = ramp({measure}, lower = limit.ssb, upper = 2 * limit.ssb, f = cautious_f)",
        f"f = when {measure} < limit.ssb then 0 else cautious_f",
        f"catch = escapement({measure}, leave = limit.ssb, share = cautious_f / (5 + cautious_f))",
    )
    writer.add("control_rule", rule)
    if writer.perhaps():
        event = f"{measure}[{advice_year} + 1] < limit.ssb"
        writer.add("control_rule", f"require probability({event}) <= {writer.whole(5, 50)}%")
        writer.add("control_rule", f"risk_as = {writer.one_of('f', 'quota')}")
    writer.add_some(
        "control_rule",
        f"cap = {writer.number(5, 50, 't')}",
        f"years = {advice_year}..{advice_year} + 1",
        f"buffer = {writer.whole(5, 30)}%",
        f"p_star = {writer.whole(25, 50)}%",
        f"max_increase = {writer.whole(10, 50)}%",
    )
