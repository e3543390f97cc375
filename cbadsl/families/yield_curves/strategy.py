"""Made-up stocks of the `yield_curves` family."""

from __future__ import annotations

from cbadsl.synthetic.writer import StockWriter, Strategy

_CASES = ("usual", "other")


def write_stock(writer: StockWriter) -> None:
    """Writes one or two cases on the same pairs. With advice, they have yield curves too."""
    # A trend keeps the pairs from all being one point.
    writer.add("data", f"parents = ({writer.series(100, 400, 't')}) * (1 + (year - first_year) / 4)")
    writer.add("data", f"offspring = {writer.series(300, 900, 'thousands')}")
    if writer.has_advice:
        _add_per_recruit(writer)
    for name in _CASES[: writer.whole(1, 2)]:
        _add_case(writer, name)


def _add_per_recruit(writer: StockWriter) -> None:
    m = writer.number(0.2, 0.4)
    growth = f"w_inf = {writer.number(2, 4, 'kg')}, k = {writer.number(0.2, 0.4)}, t0 = -0.2"
    writer.define(
        "one_recruit", f"beverton_holt_yield(trial_f, m = {m}, {growth}, capture_age = first_capture)"
    )
    writer.add("per_recruit", "yield = one_recruit", "ssb = one_recruit.biomass")


def _add_case(writer: StockWriter, name: str) -> None:
    slope = writer.estimate(writer.number(3, 6, "thousands per t"), "within = 0..")
    curve = writer.one_of(
        f"ricker({slope}, {writer.value(1, 3, 'per kt')})",
        f"shepherd({slope}, {writer.value(200, 400, 't')}, shape = {writer.one_of(1, 1.5)})",
        f"hockey_stick({writer.value(400, 800, 'thousands')}, 150 t, smoothing = 0.1)",
    )
    block = f"case {name}"
    writer.add(block, "spawners = parents", "recruits = offspring", f"curve = {curve}")
    writer.add_some(block, f"exclude = {writer.first_year + 1}")
    if writer.has_advice:
        writer.add(block, f"first_capture = {writer.whole(1, 3)}")
    if writer.is_fitted:
        writer.add("likelihood", f"{name}_pairs: {name}.observed ~ lognormal({name}.expected, cv = 0.5)")


STRATEGY: Strategy = write_stock
