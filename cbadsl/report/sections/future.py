"""What the future is taken to be, and the stock at age under the advice, so that a reviewer can redo the CBA."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import in_handy_unit, values_of
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import AGE, YEAR, age_names, option_label

_ORIGINS = {
    "constant": msg("the same in every year"),
    "last_block": msg("the last time block"),
    "trend": msg("a formula of the year, which goes on"),
    "assumed": msg("assumed"),
    "fixed": msg("fixed, while other fleets are scaled"),
    "stock": msg("follows the projected stock"),
}
_INPUT = msg("Input")


@section("projections", 20, msg("Future conditions"), needs="future_conditions")
def future_conditions(run: Run) -> Iterator[Block]:
    yield Paragraph(
        msg(
            "Each input has one value after the terminal year, shown here at the estimates. "
            "Where there are several fleets, a fleet's F sets its share of the fishing."
        )
    )
    for block in run["future_conditions"]:
        name, inputs = block["block"], block["inputs"]
        yield _origins(name, inputs)
        yield _inputs_at_age(run, name, inputs)
    yield _every_value(run["future_conditions"])


def _origins(block: str, inputs: list[dict[str, Any]]) -> Table:
    rows: list[list[Cell]] = [[_code(own["name"]), _origin(own), _value(own)] for own in inputs]
    return Table(
        f"future_conditions_{block}",
        msg("The future conditions of `{block}`.", block=block),
        [Column(_INPUT), Column(msg("Origin")), Column(msg("Value"), style="mixed")],
        rows,
    )


def _code(name: str) -> Message:
    return Message("`{name}`", {"name": name})


def _origin(own: dict[str, Any]) -> Message:
    years = spell_labels(own.get("years", [])).replace("..", "–")
    if own["origin"] == "averaged":
        return msg("averaged over {years}", years=years)
    if own["origin"] == "dated" and years:
        return msg("averaged over {years}, and as written from {year}", years=years, year=own["from_year"])
    if own["origin"] == "dated":
        return msg("as written, with a change in {year}", year=own["from_year"])
    if own.get("random"):
        return msg("assumed, and random about this value")
    return _ORIGINS[own["origin"]]


def _value(own: dict[str, Any]) -> Cell:
    if own["value"] is None:
        return msg("a formula of the stock")
    dims = list(own["value"]["dims"])
    if not dims:
        return own["value"]["values"]
    return msg("by age, below") if dims == ["age"] else msg("in the table `future_values` of the CSV files")


def _inputs_at_age(run: Run, block: str, inputs: list[dict[str, Any]]) -> Table:
    by_age = [own for own in inputs if own["value"] and list(own["value"]["dims"]) == ["age"]]
    ages = sorted({age for own in by_age for age in own["value"]["dims"]["age"]})
    columns = [Column(AGE)]
    rows: list[list[Cell]] = [[name] for name in age_names(run, ages)]
    for own in by_age:
        value = in_handy_unit(own["value"])
        columns.append(Column(_code(own["name"]), value["unit"] or None))
        found = dict(zip(value["dims"]["age"], values_of(value).tolist(), strict=True))
        for age, row in zip(ages, rows, strict=True):
            row.append(found.get(age))
    caption = msg("The future conditions of `{block}`, by age.", block=block)
    return Table(f"future_at_age_{block}", caption, columns, rows)


def _every_value(blocks: list[dict[str, Any]]) -> Table:
    rows: list[list[Cell]] = []
    for block in blocks:
        for own in filter(lambda own: own["value"], block["inputs"]):
            dims, unit = own["value"]["dims"], own["value"]["unit"]
            cells = itertools.product(*dims.values())
            for labels, value in zip(cells, np.ravel(own["value"]["values"]).tolist(), strict=True):
                place = dict(zip(dims, labels, strict=True))
                where = [place.get(name) for name in ("year", "season", "age")]
                rows.append([block["block"], own["name"], *where, value, unit])
    headings = [msg("Block"), _INPUT, YEAR, msg("Season"), AGE, msg("Value"), msg("Unit")]
    caption = msg("Every value of the future conditions.")
    return Table("future_values", caption, list(map(Column, headings)), rows, key_columns=5, printed=False)


@section("advice", 70, msg("The projected stock at age"), needs="advice")
def projected_at_age(run: Run) -> Iterator[Block]:
    entries = [advice for advice in run["advice"] if advice.get("at_age")]
    if not entries:
        return
    name = option_label(run, entries[0]["name"])
    found, unit = entries[0]["at_age"], run["stock"].get("numbers_unit")
    caption = msg(
        "Numbers at age on 1 January ({unit}) under the option “{name}”: means over the replicates.",
        unit=unit_name(unit),
        name=name,
    )
    if _has_more_replicates(run, entries[0]):
        yield Paragraph(
            msg("These tables use fewer replicates than the CBA, so they differ a little from it.")
        )
    yield _years_by_ages(run, "projected_numbers", caption, found, "numbers")
    caption = msg("F at age under the option “{name}”: means over the replicates.", name=name)
    yield _years_by_ages(run, "projected_f", caption, found, "f")
    yield _every_cell(run, entries)


def _has_more_replicates(run: Run, advice: dict[str, Any]) -> bool:
    projections = filter(None, [run.get("projection"), *(run.get("further_projections") or ())])
    return any(
        own["name"] == advice["projection"] and own["replicates"] < advice["replicates"]
        for own in projections
    )


def _years_by_ages(run: Run, name: str, caption: Text, found: dict[str, Any], key: str) -> Table:
    rows = [[year, *values] for year, values in zip(found["year"], found.get(key, []), strict=False)]
    return Table(name, caption, [Column(YEAR), *map(Column, age_names(run, found["age"]))], rows)


def _every_cell(run: Run, entries: list[dict[str, Any]]) -> Table:
    unit = run["stock"].get("numbers_unit")
    known = {
        "numbers": Column(msg("Numbers on 1 January"), unit),
        "f": Column("F", "1/year"),
        "catch_numbers": Column(msg("Catch in numbers"), unit),
        "yield": Column(msg("Catch in weight"), "t"),
    }
    first = entries[0]["at_age"]
    shown = {key: column for key, column in known.items() if key in first}
    fleets = list(first.get("f_by_fleet", ()))
    rows: list[list[Cell]] = []
    for advice in entries:
        found = advice["at_age"]
        tables = [*(found[key] for key in shown), *(found["f_by_fleet"][fleet] for fleet in fleets)]
        for (row, year), (column, age) in itertools.product(
            enumerate(found["year"]), enumerate(found["age"])
        ):
            rows.append([advice["name"], year, age, *(table[row][column] for table in tables)])
    columns = [Column(msg("Option")), Column(YEAR), Column(AGE), *shown.values()]
    columns += [Column(Message("F, {fleet}", {"fleet": fleet}), "1/year") for fleet in fleets]
    caption = msg("The projected stock by year and age.")
    return Table("projected_at_age", caption, columns, rows, key_columns=3, printed=False)
