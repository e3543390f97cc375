"""A production model's curve, and the quantities that follow from it."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, Reference
from cbadsl.report.document import Block, Column, Figure, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import CATCH, YEAR, YEAR_AXIS

MSY = msg("MSY")
QUANTITIES: dict[str, tuple[Text, str | None]] = {
    "msy": (msg("Maximum sustainable yield (MSY)"), "t"),
    "b_msy": (msg("Biomass at MSY"), "t"),
    "f_msy": (msg("F at MSY"), "1/year"),
    "r": (msg("Intrinsic rate of growth, r"), "1/year"),
    "k": (msg("Unfished biomass, k"), "t"),
    "p": (msg("Shape of the curve, p"), None),
    "depletion": (msg("Last year's biomass over k"), None),
    "b_over_b_msy": (msg("Last year's biomass over that at MSY"), None),
    "f_over_f_msy": (msg("Last year's F over that at MSY"), None),
}
_SURPLUS = msg("Surplus production")


def quantity_label(name: str) -> Text:
    label, unit = QUANTITIES[name]
    if unit == "t":
        return msg("{label} (t)", label=label)
    return msg("{label} (per year)", label=label) if unit else label


@section("stock", 15, _SURPLUS, needs="production")
def production(run: Run) -> Iterator[Block]:
    found, catch = run["production"], run["series"]["catch"]
    years, estimates = found["year"], found["estimates"]
    yield Paragraph(msg("In a production model, F is the year's catch over the biomass on 1 January."))
    yield Table(
        "production",
        msg("What the production curve implies."),
        [
            Column(msg("Quantity")),
            Column(msg("Estimate"), style="mixed"),
            Column(msg("Standard error"), style="error"),
        ],
        [
            [quantity_label(name), estimates[name]["value"], estimates[name]["se"]]
            for name in QUANTITIES
            if name in estimates
        ],
    )
    msy = Reference(MSY, y=estimates.get("msy", {}).get("value"), colour="grey")
    names = [str(year) if year in (years[0], years[-1]) else None for year in years]
    against_biomass: list[Mark] = [
        Line(found["curve"]["biomass"], found["curve"]["surplus"], _SURPLUS),
        Line(found["biomass"], catch, colour="grey", thin=True, dashes="solid"),
        Points(found["biomass"], catch, CATCH, names=names),
        msy,
    ]
    by_year: list[Mark] = [Line(years, found["surplus"], _SURPLUS), Points(years, catch, CATCH), msy]
    caption = msg("Catch and surplus production. The stock falls in a year whose catch is over its surplus.")
    panels = [
        Panel(against_biomass, Axis(msg("Biomass"), "t"), Axis(CATCH, "t")),
        Panel(by_year, YEAR_AXIS, Axis(CATCH, "t")),
    ]
    yield Figure("production", caption, panels)
    yield Table(
        "surplus_production",
        msg("Surplus production and depletion by year."),
        [Column(YEAR), Column(_SURPLUS, "t"), Column(msg("Biomass over k"))],
        list(zip(years, found["surplus"], found["depletion"], strict=True)),
        printed=False,
    )
