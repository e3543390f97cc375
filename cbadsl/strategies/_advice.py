"""Reference points, a projection and a control rule."""

from __future__ import annotations

from cbadsl.strategies._writer import Writer


def add_advice(w: Writer, measure: str, targets: tuple[str, ...], future: tuple[str, ...]) -> None:
    """`future` holds the projection's lines that belong to the family."""
    w.add("reference_points", f"target = {w.one_of(*targets)}", f"limit = b0({w.whole(10, 25)}%)")
    if w.perhaps():
        w.add("reference_points", "average_over = last_year - 2..last_year")
    interim_years = w.whole(0, 1)
    w.add(
        "projection",
        f"years = last_year + 1..last_year + {interim_years + w.whole(2, 4)}",
        f"replicates = {w.whole(20, 50)}",
        f"seed = {w.whole(1, 9)}",
        *future,
    )
    if w.perhaps():
        w.add("projection", f"start = scaled_start(cv = {w.number(0.05, 0.3)})")
    if interim_years:
        w.add("projection", f"interim_f = {w.number(0.05, 0.2)}")
    _add_rule(w, measure, advice_year=f"last_year + {1 + interim_years}")


def _add_rule(w: Writer, measure: str, advice_year: str) -> None:
    w.define("let cautious_f = 0.9 * target.f")
    rule = w.one_of(
        f"f = ramp({measure}, lower = limit.ssb, upper = 2 * limit.ssb, f = cautious_f)",
        f"f = when {measure} < limit.ssb then 0 else cautious_f",
        f"catch = escapement({measure}, leave = limit.ssb, share = cautious_f / (5 + cautious_f))",
    )
    w.add("control_rule", rule)
    if w.perhaps():
        event = f"{measure}[{advice_year} + 1] < limit.ssb"
        w.add("control_rule", f"require probability({event}) <= {w.whole(5, 50)}%")
        w.add("control_rule", f"risk_as = {w.one_of('f', 'quota')}")
    optional = (
        f"cap = {w.number(5, 50, 't')}",
        f"years = {advice_year}..{advice_year} + 1",
        f"buffer = {w.whole(5, 30)}%",
        f"p_star = {w.whole(25, 50)}%",
        f"max_increase = {w.whole(10, 50)}%",
    )
    w.add("control_rule", *(line for line in optional if w.perhaps()))
