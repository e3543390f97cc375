"""The made-up biology, survey and advice of any stock with ages."""

from __future__ import annotations

from cbadsl.synthetic.advice import add_advice
from cbadsl.synthetic.writer import STOCK_BLOCK, StockWriter

# Positive yearly quantities that follow the state of the stock.
_OF_THE_STOCK = (
    "ssb / 100 t",
    "biomass(at = 0.5) / 100 t",
    "total_f",
    "total_yield / 10 t",
    "sum(numbers / sum(numbers, over = age) * (age + 1), over = age)",
)


def add_biology(writer: StockWriter, fewest_ages: int) -> int:
    """Adds the ages, growth, maturity, natural mortality and spawning. Returns the number of ages."""
    first_age = writer.whole(0, 2)
    age_count = writer.whole(fewest_ages, 5)
    plus_group = writer.one_of("+", "")
    writer.add(STOCK_BLOCK, f"ages = {first_age}..{first_age + age_count - 1}{plus_group}")
    writer.add("data", f"weights = {writer.numbers(age_count, 0.5, 3)} in kg")
    writer.add("growth", "stock = weights", "catch = growth.stock * 1.1")
    writer.add("maturity", f"at_age = {writer.numbers(age_count, 0.1, 1)}")
    writer.add("mortality", f"natural = {varying_rate(writer, age_count, 0.1, 0.6)}")
    writer.add("spawning", f"time = {writer.one_of(0, 0.25)}")
    return age_count


def add_survey(writer: StockWriter) -> None:
    """Adds a survey. A fitted stock also gets its index, and a series that observes an arbitrary formula."""
    writer.add("survey acoustic", "time = 0.4", f"selectivity = logistic({writer.value(1, 2)}, slope = 2)")
    index = writer.series(50, 300, "t")
    writer.observe("index", index, f"lognormal(acoustic.biomass, cv = {writer.value(0.2, 0.4)})")
    if writer.is_fitted:
        data = writer.series(0.5, 2)
        writer.observe("odd", data, f"normal(0 * total_f + ({writer.formula(_OF_THE_STOCK)}), sd = 2)")


def varying_rate(writer: StockWriter, age_count: int, low: float, high: float) -> str:
    """A value that may vary by age and by time block. In a stock with advice it may change in the future too."""
    fitted_years = _by_age_or_year(writer, age_count, low, high)
    if writer.has_advice and writer.seldom():
        change = f"year >= last_year + {writer.whole(1, 2)}"
        return f"when {change} then {writer.number(low, high)} else ({fitted_years})"
    return fitted_years


def _by_age_or_year(writer: StockWriter, age_count: int, low: float, high: float) -> str:
    form = writer.one_of("one value", "by age", "time blocks")
    if form == "one value":
        return writer.value(low, high)
    by_age = writer.numbers(age_count, low, high)
    if form == "by age":
        return by_age
    split = writer.first_year + 2
    return f"by year {{ ..{split} = {by_age}; {split + 1}.. = {writer.value(low, high)} }}"


def add_advice_on_ssb(writer: StockWriter, weight: str = "growth.catch") -> None:
    """Adds advice that rests on the spawning biomass, with random recruits and perhaps random biology."""
    recruits = writer.one_of(
        "mean(recruits) * exp(0.3 * random_normal(over = year))",
        "resampled(recruits)",
        "mean(recruits) * exp(autocorrelated_normal(sd = 0.3, rho = 0.5))",
    )
    future = [f"recruits = {recruits}"]
    if writer.perhaps():
        future += [
            "assume {",
            "  mortality.natural = mortality.natural * exp(0.1 * random_normal(over = year))",
            f"  {weight} = {weight} * exp(0.2 * random_normal(over = year))",
            "}",
        ]
    targets = [f"spr({writer.whole(50, 80)}%)", writer.number(0.05, 0.3)]
    add_advice(writer, "ssb", targets, future)
    writer.add("reference_points", "recruits = mean(recruits)")
