"""Stocks with ages. They differ in structure, not only in their numbers."""

from __future__ import annotations

from cbadsl.strategies._advice import add_advice
from cbadsl.strategies._writer import Writer

_STATE = (
    "ssb / 100 t",
    "biomass(at = 0.5) / 100 t",
    "total_f",
    "yield / 10 t",
    "sum(numbers / sum(numbers, over = age) * (age + 1), over = age)",
)


def _by_age_or_year(w: Writer, ages: int, low: float, high: float) -> str:
    form, split = w.whole(0, 2), w.first_year + 2
    if form == 2:
        return f"by year {{ ..{split} = {w.numbers(ages, low, high)}; {split + 1}.. = {w.value(low, high)} }}"
    return w.numbers(ages, low, high) if form else w.value(low, high)


def _perhaps_dated(w: Writer, formula: str, low: float, high: float) -> str:
    """The formula, which in a stock with advice may change after the terminal year."""
    if w.advice and w.whole(0, 3) == 3:
        return f"when year >= last_year + {w.whole(1, 2)} then {w.number(low, high)} else ({formula})"
    return formula


def _biology(w: Writer, fewest_ages: int) -> int:
    first, ages = w.whole(0, 2), w.whole(fewest_ages, 5)
    w.add('stock "Made up"', f"ages = {first}..{first + ages - 1}{w.one_of('+', '')}")
    w.add("data", f"weights = {w.numbers(ages, 0.5, 3)} in kg")
    w.add("growth", "stock = weights", "catch = growth.stock * 1.1")
    w.add("maturity", f"at_age = {w.numbers(ages, 0.1, 1)}")
    w.add("mortality", f"natural = {_perhaps_dated(w, _by_age_or_year(w, ages, 0.1, 0.6), 0.1, 0.6)}")
    w.add("spawning", f"time = {w.one_of(0, 0.25)}")
    w.add("survey acoustic", "time = 0.4", f"selectivity = logistic({w.value(1, 2)}, slope = 2)")
    w.observe("index", w.series(50, 300, "t"), f"lognormal(acoustic.biomass, cv = {w.value(0.2, 0.4)})")
    if w.fitted:
        w.observe("odd", w.series(0.5, 2), f"normal(0 * total_f + ({w.formula(_STATE)}), sd = 2)")
    return ages


def _advice(w: Writer) -> None:
    if w.advice:
        recruits = w.one_of(
            "mean(recruits) * exp(0.3 * random_normal(over = year))",
            "resampled(recruits)",
            "mean(recruits) * exp(autocorrelated_normal(sd = 0.3, rho = 0.5))",
        )
        future = [f"recruits = {recruits}"]
        if w.perhaps():
            future += [
                "assume {",
                "  mortality.natural = mortality.natural * exp(0.1 * random_normal(over = year))",
                "  growth.catch = growth.catch * exp(0.2 * random_normal(over = year))",
                "}",
            ]
        add_advice(w, "ssb", (f"spr({w.whole(50, 80)}%)", w.number(0.05, 0.3)), tuple(future))
        w.add("reference_points", "recruits = mean(recruits)")


def catch_at_age(w: Writer) -> None:
    ages, split = _biology(w, 2), w.first_year + 2
    fleets = ("north", "south", "east")[: w.whole(1, 3)]
    solved = [name for name in fleets if w.perhaps()]
    w.add("mortality", f"catch_equation = {w.one_of('baranov', 'pope(time = 0.5)', 'mertz_myers(0.85)')}")
    start = w.whole(0, 2)
    if start == 0:
        initial = f"unfished({w.value(100, 200, 'thousands')})"
    elif start == 1 or solved:
        initial = w.estimate(f"{w.numbers(ages, 50, 150)} in thousands", "within = 0..")
    else:
        initial = (
            f"by age {{ first_age + 1.. = {w.estimate('50 thousands', 'over = ages', 'within = 0..')} }}"
        )
    w.add("initial_state", f"numbers = {initial}")
    curve = w.one_of(
        lambda: w.value(80, 160, "thousands"),
        lambda: f"ricker({w.value(1.5, 3, 'thousands per t')}, 0.002 per t)",
        lambda: f"beverton_holt(0.0002 t per fish, {w.estimate('0.00001 per fish', 'within = 0..')})",
        lambda: f"beverton_holt_steepness({w.number(0.5, 0.9)}, recruits = {w.value(80, 160, 'thousands')})",
        lambda: (
            f"by year {{ ..{split} = 90 thousands; {split + 1}.. = ricker(2 thousands per t, 0.002 per t) }}"
        ),
    )()
    # A year's solved F cannot rest on recruits that rest on that F.
    w.add("recruitment", f"curve = {curve}", f"lag = {w.whole(1 if solved else 0, 3)}", "sigma = 0.5")
    deviations = w.estimate(f"{w.series(-0.4, 0.4)}[first_year + 1..]", "prior = normal(0, sd = 0.5)")
    w.add("recruitment", f"deviations = {deviations}", f"bias_correction = {w.one_of('false', 'true')}")
    for name in fleets:
        _fleet(w, name, ages, is_solved=name in solved)
    if w.advice:
        _future_fishing(w, fleets)
    _advice(w)


def _future_fishing(w: Writer, fleets: tuple[str, ...]) -> None:
    scaled = fleets
    if len(fleets) > 1 and w.perhaps():
        scaled, bycatch = fleets[:-1], fleets[-1]
        w.add(f"fleet {bycatch}", f"fixed_f = {w.one_of(w.number(0.005, 0.02), f'{bycatch}.f / 20')}")
    if len(scaled) == 2 and w.perhaps():
        share = w.whole(20, 80)
        w.add("allocation", f"{scaled[0]} = {share}%", f"{scaled[1]} = {100 - share}%")


def _fleet(w: Writer, name: str, ages: int, *, is_solved: bool) -> None:
    block = f"fleet {name}"
    if is_solved:
        w.add(block, f"takes = {w.series(0.5, 2, w.one_of('t', 'thousands'))}")
    else:
        w.add(block, f"f = {w.estimate(w.series(0.05, 0.3), 'within = 0.001..2')}")
        w.observe(f"{name}_yield", w.series(5, 50, "t"), f"lognormal({name}.yield, cv = 0.2)")
    if w.perhaps():
        w.add(block, f"selectivity = {_perhaps_dated(w, _by_age_or_year(w, ages, 0.3, 1), 0.3, 1)}")
    else:
        w.add(block, f"selectivity = logistic({w.estimate('first_age + 0.5', 'within = 0..5')}, 2)")
    if w.whole(0, 3) == 3:
        w.add(block, f"retained = {w.numbers(ages, 0.5, 1)}", f"discard_mortality = {w.number(0.2, 1)}")
    if w.fitted:
        sample = (
            f"when year == {w.first_year + 2} then missing else {w.numbers(ages, 1, 9)} * (age > first_age)"
        )
        w.observe(f"{name}_ages", sample, f"multinomial({name}.catch, size = 20)")


def cohort_analysis(w: Writer) -> None:
    ages = _biology(w, 4)
    w.add("data", f"caught = ({w.series(0.5, 2)}) * {w.numbers(ages, 5, 30)} * 1 thousands")
    terminal = w.estimate(w.number(0.1, 0.6), "over = ages", "within = 0.01..2")
    youngest = w.one_of(w.number(0.05, 0.3), "mean_f_of_earlier_years(2)")
    w.add(
        "cohorts",
        "catch = caught",
        f"terminal_f = by age {{ first_age = {youngest}; first_age + 1..cohorts.oldest_age - 1 = {terminal} }}",
        f"oldest_f = {w.one_of(w.value(0.2, 0.6), 'mean_f_of_younger_ages(1)')}",
    )
    _advice(w)
