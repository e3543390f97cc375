"""Made-up catch-at-age stocks. They differ in structure, not only in their numbers."""

from __future__ import annotations

from collections.abc import Sequence

from cbadsl.families.catch_at_age.divided_strategy import write_divided_stock
from cbadsl.synthetic.ages import add_advice_on_ssb, add_biology, add_survey, varying_rate
from cbadsl.synthetic.writer import StockWriter, Strategy

_FLEETS = ("north", "south", "east")


def write_stock(writer: StockWriter) -> None:
    """Writes a stock with one to three fleets, each with an F that is given or is solved from its catch."""
    if writer.seldom():
        write_divided_stock(writer)
        return
    age_count = add_biology(writer, fewest_ages=2)
    add_survey(writer)
    fleets = _FLEETS[: writer.whole(1, 3)]
    solved = [name for name in fleets if writer.perhaps()]
    equation = writer.one_of("baranov", "pope(time = 0.5)", "mertz_myers(0.85)")
    writer.add("mortality", f"catch_equation = {equation}")
    initial = _initial_numbers(writer, age_count, has_solved_f=bool(solved))
    writer.add("initial_state", f"numbers = {initial}")
    _add_recruitment(writer, has_solved_f=bool(solved))
    if writer.seldom():
        errors = f"{writer.series(-0.2, 0.2)}[first_year + 1..]"
        writer.add(
            "mortality", f"survival_deviations = {writer.estimate(errors, 'prior = normal(0, sd = 0.2)')}"
        )
    for name in fleets:
        _add_fleet(writer, name, age_count, is_solved=name in solved)
    if writer.has_advice:
        _add_future_fishing(writer, fleets)
        add_advice_on_ssb(writer)


def _initial_numbers(writer: StockWriter, age_count: int, *, has_solved_f: bool) -> str:
    form = writer.one_of("unfished", "every age", "older ages")
    if form == "unfished":
        return f"unfished({writer.value(100, 200, 'thousands')})"
    # A solved F needs the first year's recruits to be given.
    if form == "every age" or has_solved_f:
        return writer.estimate(f"{writer.numbers(age_count, 50, 150)} in thousands", "within = 0..")
    older = writer.estimate("50 thousands", "over = ages", "within = 0..")
    return f"by age {{ first_age + 1.. = {older} }}"


def _add_recruitment(writer: StockWriter, *, has_solved_f: bool) -> None:
    writer.add("recruitment", f"curve = {_stock_recruit_curve(writer)}")
    # A year's solved F cannot rest on recruits that rest on that F.
    shortest_lag = 1 if has_solved_f else 0
    writer.add("recruitment", f"lag = {writer.whole(shortest_lag, 3)}", "sigma = 0.5")
    deviations = writer.estimate(
        f"{writer.series(-0.4, 0.4)}[first_year + 1..]", "prior = normal(0, sd = 0.5)"
    )
    writer.add("recruitment", f"deviations = {deviations}")
    writer.add("recruitment", f"bias_correction = {writer.one_of('false', 'true')}")


def _stock_recruit_curve(writer: StockWriter) -> str:
    form = writer.one_of("constant", "ricker", "beverton_holt", "steepness", "time blocks")
    if form == "constant":
        return writer.value(80, 160, "thousands")
    if form == "ricker":
        return f"ricker({writer.value(1.5, 3, 'thousands per t')}, 0.002 per t)"
    if form == "beverton_holt":
        return f"beverton_holt(0.0002 t per fish, {writer.estimate('0.00001 per fish', 'within = 0..')})"
    if form == "steepness":
        steepness = writer.number(0.5, 0.9)
        return f"beverton_holt_steepness({steepness}, recruits = {writer.value(80, 160, 'thousands')})"
    split = writer.first_year + 2
    return f"by year {{ ..{split} = 90 thousands; {split + 1}.. = ricker(2 thousands per t, 0.002 per t) }}"


def _add_fleet(writer: StockWriter, name: str, age_count: int, *, is_solved: bool) -> None:
    block = f"fleet {name}"
    if is_solved:
        unit = writer.one_of("t", "thousands")
        writer.add(block, f"takes = {writer.series(0.5, 2, unit)}")
    else:
        writer.add(block, f"f = {writer.estimate(writer.series(0.05, 0.3), 'within = 0.001..2')}")
        writer.observe(f"{name}_yield", writer.series(5, 50, "t"), f"lognormal({name}.yield, cv = 0.2)")

    if writer.perhaps():
        selectivity = varying_rate(writer, age_count, 0.3, 1)
    else:
        selectivity = f"logistic({writer.estimate('first_age + 0.5', 'within = 0..5')}, 2)"
    writer.add(block, f"selectivity = {selectivity}")
    if writer.seldom():
        writer.add(block, f"retained = {writer.numbers(age_count, 0.5, 1)}")
        writer.add(block, f"discard_mortality = {writer.number(0.2, 1)}")

    if writer.is_fitted:
        # The samples lack one year, and have no fish of the first age.
        at_age = f"{writer.numbers(age_count, 1, 9)} * (age > first_age)"
        samples = f"when year == {writer.first_year + 2} then missing else {at_age}"
        writer.observe(f"{name}_ages", samples, f"multinomial({name}.catch, size = 20)")


def _add_future_fishing(writer: StockWriter, fleets: Sequence[str]) -> None:
    """Perhaps fixes the last fleet's F, as for a bycatch, and perhaps shares the catch between two fleets."""
    scaled = fleets
    if len(fleets) > 1 and writer.perhaps():
        *scaled, bycatch = fleets
        fixed_f = writer.one_of(writer.number(0.005, 0.02), f"{bycatch}.f / 20")
        writer.add(f"fleet {bycatch}", f"fixed_f = {fixed_f}")
        if writer.perhaps():
            writer.add(f"fleet {bycatch}", "directed = false")
    if len(scaled) == 2 and writer.perhaps():
        share = writer.whole(20, 80)
        writer.add("allocation", f"{scaled[0]} = {share}%", f"{scaled[1]} = {100 - share}%")


STRATEGY: Strategy = write_stock
