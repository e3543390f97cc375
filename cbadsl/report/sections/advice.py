"""The harvest control rule, each step from biomass to catch, and the catch by age and by fleet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import ratio, total
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.common_marks import reference_lines
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import tonnes
from cbadsl.report.document import Block, Cell, Column, Figure, Heading, Items, Listing, Paragraph, Table
from cbadsl.report.simulated import shown_cba
from cbadsl.report.text import sentence
from cbadsl.report.vocabulary import (
    AGE,
    CATCH,
    F_AXIS,
    F_COLUMN,
    age_names,
    label_of,
    measure_label,
    measure_unit,
    option_label,
)
from cbadsl.results.advice import Advice, CatchByAge

# The space before each case of a rule, where its listing starts a new line.
_BEFORE_A_CASE = re.compile(r" (?=(when|else) )")


@section("advice", 20, msg("Harvest control rule"))
def control_rule(run: Run) -> Iterator[Block]:
    rule = run.results.control_rule
    if rule is None:
        return
    if rule.definition:
        yield Paragraph(msg("The rule, as the file declares it:"))
        yield Listing(_BEFORE_A_CASE.sub("\n", rule.definition))
    marks: list[Mark] = [Line(rule.curve.ssb, rule.curve.f), *reference_lines(run, "ssb", along="x")]
    if rule.current:
        marks.append(Points([rule.current.ssb], [rule.current.f], names=[msg("Current biomass")], large=True))
    caption = msg("The fishing mortality that the rule sets at each biomass, before any constraint on risk.")
    yield Figure("control_rule", caption, [Panel(marks, Axis(measure_label(run), measure_unit(run)), F_AXIS)])


@section("advice", 50, msg("Step by step"))
def steps(run: Run) -> Iterator[Block]:
    for advice in run.results.advice:
        if advice.steps:
            if len(run.results.advice) > 1:
                yield Heading(option_label(run, advice.name))
            yield Items([sentence(step) for step in advice.steps], numbered=True)
        if tonnes(shown_cba(advice)).render() != tonnes(advice.catch).render():
            text = msg(
                "The summary rounds this CBA of {catch} t to {shown} t, as far as its simulation error allows.",
                catch=tonnes(advice.catch),
                shown=tonnes(shown_cba(advice)),
            )
            yield Paragraph(text)
        if advice.by_age:
            yield _catch_by_age(run, advice.year, advice.by_age)


def _catch_by_age(run: Run, year: int, by_age: CatchByAge) -> Table:
    unit = run.results.stock.numbers_unit
    columns = [
        Column(AGE),
        Column(msg("Numbers on 1 January"), unit),
        F_COLUMN,
        Column(msg("Catch in numbers"), unit),
        Column(msg("Catch in weight"), "t", "tonnes"),
    ]
    ages = age_names(run, by_age.age)
    rows: list[Sequence[Cell]] = list(
        zip(ages, by_age.numbers, by_age.f, by_age.catch_numbers, by_age.yield_, strict=True)
    )
    rows.append(
        [msg("Total"), total(by_age.numbers), None, total(by_age.catch_numbers), total(by_age.yield_)]
    )
    caption = msg("The acceptable catch of {year} by age: means over the replicates.", year=year)
    notes = []
    if _has_discards(run):
        notes.append(
            msg(
                "F counts the discarded fish that die, but the catch is the landings alone. "
                "So the numbers and F do not give this catch without the share that is retained."
            )
        )
    return Table("catch_by_age", caption, columns, rows, notes=notes, highlighted=[len(rows) - 1])


def _has_discards(run: Run) -> bool:
    """Whether some fleet has `retained` among its future conditions."""
    blocks = run.results.future_conditions
    return any(row.name.endswith(".retained") for block in blocks for row in block.inputs)


@section("advice", 60, msg("Catch by fleet"))
def catch_by_fleet(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for advice in run.results.advice:
        all_fleets = total(fleet.catch for fleet in advice.by_fleet.values() if fleet.directed)
        for name, fleet in advice.by_fleet.items():
            share = ratio(fleet.catch, all_fleets) if fleet.directed else None
            rows.append(
                [option_label(run, advice.name), label_of(run, name) or name, fleet.f, fleet.catch, share]
            )
    if not rows:
        return
    columns = [
        Column(msg("Option")),
        Column(msg("Fleet")),
        F_COLUMN,
        Column(CATCH, "t", "tonnes"),
        Column(msg("Share of the catch"), style="percent"),
    ]
    caption = msg("The acceptable catch by fleet, before any cap: means over the replicates.")
    notes = list(_how_fleets_share(run.results.advice))
    yield Table("catch_by_fleet", caption, columns, rows, notes=notes, key_columns=2)


def _how_fleets_share(entries: Sequence[Advice]) -> Iterator[Message]:
    if any(fleet.allocated for advice in entries for fleet in advice.by_fleet.values()):
        yield msg(
            "The shares of the catch are those of the `allocation` block. Reference points do not use them."
        )
    else:
        yield msg(
            "The fleets keep their relative F of the averaged years, unless the projection assumes another."
        )
    fixed = [name for name, fleet in entries[0].by_fleet.items() if fleet.fixed]
    if fixed:
        yield msg("These fleets have a fixed F: {names}.", names=fixed)
    bycatch = [name for name, fleet in entries[0].by_fleet.items() if not fleet.directed]
    if bycatch:
        yield msg(
            "These fleets are not directed: {names}. The CBA, the projected catch and the yields at reference "
            "points leave their catch out. The catch of past years includes it.",
            names=bycatch,
        )
