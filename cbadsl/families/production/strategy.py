"""Made-up production models."""

from __future__ import annotations

from cbadsl.synthetic.advice import add_advice
from cbadsl.synthetic.writer import StockWriter, Strategy

# Positive yearly quantities that follow the state of the stock.
_OF_THE_STOCK = ("biomass / 1000 t", "harvest_rate", "depletion")
_FUTURE_ERRORS = "assume { production.deviations = 0.1 * random_normal(over = year) }"


def write_stock(writer: StockWriter) -> None:
    """Writes a stock with any of the library's production curves, and perhaps with process error."""
    writer.add("data", f"landings = {writer.series(10, 50, 't')}")
    writer.define("rate", writer.estimate(writer.number(0.3, 0.8), "within = 0.01..1.5"))
    writer.define("capacity", _carrying_capacity(writer))
    curve = writer.one_of(
        "schaefer(rate, capacity)",
        "fox(rate, capacity)",
        f"pella_tomlinson(rate, capacity, p = {writer.value(0.3, 1.5)})",
    )
    writer.add("production", "catch = landings", f"curve = {curve}")
    writer.add("production", f"initial_depletion = {writer.value(0.5, 0.9)}")
    if writer.perhaps():
        start = f"{writer.series(-0.1, 0.1)}[first_year + 1..]"
        is_random = writer.one_of("false", "true")
        errors = writer.estimate(start, "prior = normal(0, sd = 0.1)", f"random = {is_random}")
        writer.add("production", f"deviations = {errors}")
    if writer.is_fitted:
        _add_observations(writer)
    if writer.has_advice:
        targets = ["f_msy()", writer.number(0.05, 0.15)]
        future = writer.one_of([], [_FUTURE_ERRORS])
        add_advice(writer, "biomass", targets, future)


def _carrying_capacity(writer: StockWriter) -> str:
    """One value or, in a stock with advice, perhaps two time blocks."""
    capacity = writer.value(1000, 3000, "t")
    if writer.has_advice and writer.perhaps():
        earlier = writer.number(1000, 3000, "t")
        return f"by year {{ ..first_year + 2 = {earlier}; first_year + 3.. = {capacity} }}"
    return capacity


def _add_observations(writer: StockWriter) -> None:
    """Adds an index of abundance, and a series that observes an arbitrary formula."""
    cpue = writer.series(0.5, 2)
    writer.observe("cpue", cpue, f"lognormal_index(biomass_at(0.5), cv = {writer.one_of(0.2, 0.4)})")
    formula = writer.formula(_OF_THE_STOCK)
    writer.observe("odd", writer.series(0.5, 2), f"normal(0 * depletion + ({formula}), sd = 2)")


STRATEGY: Strategy = write_stock
