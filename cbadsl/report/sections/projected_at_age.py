"""The projected numbers and F at age under the advice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.projected import all_projections
from cbadsl.report.text import unit_name
from cbadsl.report.vocabulary import AGE, F_COLUMN, YEAR, age_names, option_label
from cbadsl.results.advice import Advice
from cbadsl.results.values import Rows, WholeNumbers


@section("advice", 70, msg("The projected stock at age"))
def projected_at_age(run: Run) -> Iterator[Block]:
    advice = next((advice for advice in run.results.advice if advice.at_age), None)
    if advice is None or advice.at_age is None:
        return
    if _has_more_replicates(run, advice):
        yield Paragraph(
            msg("These tables use fewer replicates than the CBA, so they differ a little from it.")
        )
    at_age = advice.at_age
    name = option_label(run, advice.name)
    caption = msg(
        "Numbers at age on 1 January ({unit}) under the option “{name}”: means over the replicates.",
        unit=unit_name(run.results.stock.numbers_unit),
        name=name,
    )
    columns = [Column(YEAR), *(Column(age) for age in age_names(run, at_age.age))]
    yield Table("projected_numbers", caption, columns, _after_years(at_age.year, at_age.numbers))
    caption = msg("F at age under the option “{name}”: means over the replicates.", name=name)
    yield Table("projected_f", caption, columns, _after_years(at_age.year, at_age.f))
    yield _every_cell(run, list(at_age.f_by_fleet))


def _has_more_replicates(run: Run, advice: Advice) -> bool:
    """Whether the CBA took more replicates than its projection, to reach a precision."""
    for projection in all_projections(run.results):
        if projection.name == advice.projection and projection.replicates < (advice.replicates or 0):
            return True
    return False


def _after_years(years: WholeNumbers, rows: Rows) -> list[list[Cell]]:
    return [[year, *row] for year, row in zip(years, rows, strict=False)]


def _every_cell(run: Run, fleets: Sequence[str]) -> Table:
    rows: list[list[Cell]] = []
    for advice in run.results.advice:
        at_age = advice.at_age
        if at_age is None:
            continue
        arrays = [at_age.numbers, at_age.f, at_age.catch_numbers, at_age.yield_]
        arrays += [at_age.f_by_fleet[fleet] for fleet in fleets]
        for row, year in enumerate(at_age.year):
            for column, age in enumerate(at_age.age):
                rows.append([advice.name, year, age, *(array[row][column] for array in arrays)])
    unit = run.results.stock.numbers_unit
    columns = [
        Column(msg("Option")),
        Column(YEAR),
        Column(AGE),
        Column(msg("Numbers on 1 January"), unit),
        F_COLUMN,
        Column(msg("Catch in numbers"), unit),
        Column(msg("Catch in weight"), "t"),
    ]
    columns += [Column(Message("F, {fleet}", {"fleet": fleet}), "1/year") for fleet in fleets]
    caption = msg("The projected stock by year and age.")
    return Table("projected_at_age", caption, columns, rows, key_columns=3, printed=False)
