"""Made-up cohort analyses."""

from __future__ import annotations

from cbadsl.synthetic.ages import add_advice_on_ssb, add_biology, add_survey
from cbadsl.synthetic.writer import StockWriter, Strategy


def write_stock(writer: StockWriter) -> None:
    """Writes a stock whose F at the ends of the cohorts is given, estimated, or a mean of other cells."""
    age_count = add_biology(writer, fewest_ages=4)
    add_survey(writer)
    by_year = writer.series(0.5, 2)
    by_age = writer.numbers(age_count, 5, 30)
    writer.add("data", f"caught = ({by_year}) * {by_age} * 1 thousands")

    older_f = writer.estimate(writer.number(0.1, 0.6), "over = ages", "within = 0.01..2")
    youngest_f = writer.one_of(writer.number(0.05, 0.3), "mean_f_of_earlier_years(2)")
    oldest_f = writer.one_of(writer.value(0.2, 0.6), "mean_f_of_younger_ages(1)")
    writer.add(
        "cohorts",
        "catch = caught",
        f"terminal_f = by age {{ first_age = {youngest_f}; first_age + 1..cohorts.oldest_age - 1 = {older_f} }}",
        f"oldest_f = {oldest_f}",
    )
    if writer.has_advice:
        add_advice_on_ssb(writer)


STRATEGY: Strategy = write_stock
