"""Stocks with no ages."""

from __future__ import annotations

from cbadsl.strategies._advice import add_advice
from cbadsl.strategies._writer import Writer


def production(w: Writer) -> None:
    w.add("data", f"landings = {w.series(10, 50, 't')}")
    w.define(f"let rate = {w.estimate(w.number(0.3, 0.8), 'within = 0.01..1.5')}")
    capacity = w.value(1000, 3000, "t")
    if w.advice and w.perhaps():
        capacity = (
            f"by year {{ ..first_year + 2 = {w.number(1000, 3000, 't')}; first_year + 3.. = {capacity} }}"
        )
    w.define(f"let capacity = {capacity}")
    shape = f"pella_tomlinson(rate, capacity, p = {w.value(0.3, 1.5)})"
    curve = w.one_of("schaefer(rate, capacity)", "fox(rate, capacity)", shape)
    w.add("production", "catch = landings", f"curve = {curve}", f"initial_depletion = {w.value(0.5, 0.9)}")
    if w.perhaps():
        errors = w.estimate(f"{w.series(-0.1, 0.1)}[first_year + 1..]", "prior = normal(0, sd = 0.1)")
        w.add("production", f"deviations = {errors}")
    if w.fitted:
        w.observe(
            "cpue",
            w.series(0.5, 2),
            f"lognormal_index(biomass_at(0.5){w.one_of(', cv = 0.2', ', cv = 0.4')})",
        )
        formula = w.formula(("biomass / 1000 t", "harvest_rate", "depletion"))
        w.observe("odd", w.series(0.5, 2), f"normal(0 * depletion + ({formula}), sd = 2)")
    if w.advice:
        noise = ("assume { production.deviations = 0.1 * random_normal(over = year) }",)
        add_advice(w, "biomass", ("f_msy()", w.number(0.05, 0.15)), w.one_of((), noise))


def catch_msy(w: Writer) -> None:
    w.add("data", f"landings = {w.series(20, 100, 't')}")
    w.add(
        "catch_msy",
        "catch = landings",
        w.one_of("resilience = medium", f"r = 0.1..{w.number(0.5, 1)}"),
        f"final_depletion = {w.number(0.2, 0.5)}..{w.number(0.7, 0.9)}",
        f"draws = {w.one_of('log', 'uniform')}",
        f"starts = {w.one_of('any', 'drawn')}",
        f"passes = {w.whole(1, 2)}",
        f"process_sd = {w.one_of(0, 0.05)}",
        "pairs = 1000",
    )
    optional = (
        f"k = 100 t..{w.number(2000, 5000, 't')}",
        f"initial_depletion = {w.number(0.4, 0.6)}..0.9",
        f"keep_if = trial.depletion[first_year + 2] < {w.number(0.7, 0.9)}",
        f"advised_catch = {w.number(0.5, 1)} * msy",
    )
    w.add("catch_msy", *(line for line in optional if w.perhaps()))


def yield_curves(w: Writer) -> None:
    # A trend keeps the pairs from all being one point.
    w.add("data", f"parents = ({w.series(100, 400, 't')}) * (1 + (year - first_year) / 4)")
    w.add("data", f"offspring = {w.series(300, 900, 'thousands')}")
    if w.advice:
        growth = (
            f"m = {w.number(0.2, 0.4)}, w_inf = {w.number(2, 4, 'kg')}, k = {w.number(0.2, 0.4)}, t0 = -0.2"
        )
        w.define(f"let one_recruit = beverton_holt_yield(trial_f, {growth}, capture_age = first_capture)")
        w.add("per_recruit", "yield = one_recruit", "ssb = one_recruit.biomass")
    for name in ("usual", "other")[: w.whole(1, 2)]:
        slope = w.estimate(w.number(3, 6, "thousands per t"), "within = 0..")
        curve = w.one_of(
            f"ricker({slope}, {w.value(1, 3, 'per kt')})",
            f"shepherd({slope}, {w.value(200, 400, 't')}, shape = {w.one_of(1, 1.5)})",
            f"hockey_stick({w.value(400, 800, 'thousands')}, 150 t, smoothing = 0.1)",
        )
        block = f"case {name}"
        w.add(block, "spawners = parents", "recruits = offspring", f"curve = {curve}")
        if w.perhaps():
            w.add(block, f"exclude = {w.first_year + 1}")
        if w.advice:
            w.add(block, f"first_capture = {w.whole(1, 3)}")
        if w.fitted:
            w.add("likelihood", f"{name}_pairs: {name}.observed ~ lognormal({name}.expected, cv = 0.5)")
