"""A production model's curve, and the quantities that follow from it."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.families.production.results import ProductionSection
from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, Reference
from cbadsl.report.contract import FamilyReport, Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Paragraph, Table
from cbadsl.report.msy_quantities import MSY, QUANTITIES
from cbadsl.report.vocabulary import BIOMASS, CATCH, YEAR, YEAR_AXIS
from cbadsl.results.values import Numbers

_SURPLUS = msg("Surplus production")


@section("stock", 15, _SURPLUS)
def surplus_production(run: Run) -> Iterator[Block]:
    production = run.results.section(ProductionSection)
    if production is None or run.results.series is None:
        return
    if production.is_continuous:
        yield Paragraph(
            msg("The model runs in continuous time, and F is the year's mean instantaneous rate.")
        )
    else:
        yield Paragraph(msg("In a production model, F is the year's catch over the biomass on 1 January."))
    yield _estimates(production)
    yield _figure(production, run.results.series.by_name["catch"])
    columns = [Column(YEAR), Column(_SURPLUS, "t"), Column(msg("Biomass over k"))]
    rows = list(zip(production.year, production.surplus, production.depletion, strict=True))
    caption = msg("Surplus production and depletion by year.")
    yield Table("surplus_production", caption, columns, rows, printed=False)


def _estimates(production: ProductionSection) -> Table:
    rows: list[list[Cell]] = []
    for name, quantity in QUANTITIES.items():
        estimate = production.estimates.get(name)
        if estimate:
            rows.append([quantity.title_with_unit, estimate.value, estimate.se])
    columns = [
        Column(msg("Quantity")),
        Column(msg("Estimate"), style="mixed"),
        Column(msg("Standard error"), style="error"),
    ]
    return Table("production", msg("What the production curve implies."), columns, rows)


def _figure(production: ProductionSection, catch: Numbers) -> Figure:
    years = production.year
    msy = production.estimates.get("msy")
    msy_line = Reference(MSY, y=msy.value if msy else None, colour="grey")
    first_and_last = [str(year) if year in (years[0], years[-1]) else None for year in years]
    against_biomass: list[Mark] = [
        Line(production.curve.biomass, production.curve.surplus, _SURPLUS),
        Line(production.biomass, catch, colour="grey", thin=True, dashes="solid"),
        Points(production.biomass, catch, CATCH, names=first_and_last),
        msy_line,
    ]
    by_year: list[Mark] = [Line(years, production.surplus, _SURPLUS), Points(years, catch, CATCH), msy_line]
    panels = [
        Panel(against_biomass, Axis(BIOMASS, "t"), Axis(CATCH, "t")),
        Panel(by_year, YEAR_AXIS, Axis(CATCH, "t")),
    ]
    caption = msg("Catch and surplus production. The stock falls in a year whose catch is over its surplus.")
    return Figure("production", caption, panels)


REPORT = FamilyReport(title=msg("Production model"), sections=(surplus_production,), has_one_biomass=True)
