"""Reference points, a projection and a control rule."""

from __future__ import annotations

from cbadsl.strategies._writer import Writer


def add_advice(w: Writer, measure: str, targets: tuple[str, ...], future: tuple[str, ...]) -> None:
    """`future` holds the projection's lines that belong to the family."""
    w.add("reference_points", f"target = {w.one_of(*targets)}", f"limit = b0({w.whole(10, 25)}%)")
    if w.perhaps():
        w.add("reference_points", "average_over = last_year - 2..last_year")
    w.add(
        "projection",
        f"years = last_year + 1..last_year + {w.whole(2, 4)}",
        f"replicates = {w.whole(20, 50)}",
        f"seed = {w.whole(1, 9)}",
        *future,
    )
    if w.perhaps():
        w.add("projection", f"start = scaled_start(cv = {w.number(0.05, 0.3)})")
    w.define("let cautious_f = 0.9 * target.f")
    rule = w.one_of(
        f"f = ramp({measure}, lower = limit.ssb, upper = 2 * limit.ssb, f = cautious_f)",
        f"f = when {measure} < limit.ssb then 0 else cautious_f",
        f"catch = escapement({measure}, leave = limit.ssb, share = cautious_f / (5 + cautious_f))",
    )
    w.add("control_rule", rule)
    if w.perhaps():
        w.add(
            "control_rule", f"require probability({measure}[last_year + 2] < limit.ssb) <= {w.whole(5, 50)}%"
        )
    if w.perhaps():
        w.add("control_rule", f"cap = {w.number(5, 50, 't')}")
