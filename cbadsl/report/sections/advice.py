"""The control rule, and each step from biomass to catch."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.document import Block, Cell, Column, Figure, Heading, Items, Listing, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import sentence
from cbadsl.report.vocabulary import AGE, F_AXIS, age_names, measure_label, option_label, reference_lines


@section("advice", 20, msg("Harvest control rule"), needs="control_rule")
def control_rule(run: Run) -> Iterator[Block]:
    rule = run["control_rule"]
    if rule.get("definition"):
        yield Paragraph(msg("The rule, as the file declares it:"))
        yield Listing(re.sub(r" (?=(when|else) )", "\n", rule["definition"]))
    if curve := rule.get("curve"):
        marks: list[Mark] = [Line(curve["ssb"], curve["f"]), *reference_lines(run, "ssb", along="x")]
        if now := rule.get("current"):
            marks.append(Points([now["ssb"]], [now["f"]], names=[msg("Current biomass")], large=True))
        caption = msg(
            "The fishing mortality that the rule sets at each biomass, before any constraint on risk."
        )
        yield Figure("control_rule", caption, [Panel(marks, Axis(measure_label(run), "t"), F_AXIS)])


@section("advice", 50, msg("Step by step"), needs="advice")
def steps(run: Run) -> Iterator[Block]:
    for advice in run["advice"]:
        if advice.get("steps"):
            if len(run["advice"]) > 1:
                yield Heading(option_label(run, advice["name"]))
            yield Items([sentence(step) for step in advice["steps"]], numbered=True)
        if advice.get("by_age"):
            yield _by_age(run, advice)


def _by_age(run: Run, advice: dict[str, Any]) -> Table:
    found, unit = advice["by_age"], run["stock"].get("numbers_unit")
    known = {
        "numbers": Column(msg("Numbers on 1 January"), unit),
        "f": Column("F", "1/year"),
        "catch_numbers": Column(msg("Catch in numbers"), unit),
        "yield": Column(msg("Catch in weight"), "t", "tonnes"),
    }
    shown = {key: column for key, column in known.items() if key in found}
    rows: list[list[Cell]] = [
        [age, *(found[key][index] for key in shown)] for index, age in enumerate(age_names(run, found["age"]))
    ]
    rows.append(
        [msg("Total"), *(None if key == "f" or None in found[key] else sum(found[key]) for key in shown)]
    )
    return Table(
        "catch_by_age",
        msg("The acceptable catch of {year} by age: means over the replicates.", year=advice["year"]),
        [Column(AGE), *shown.values()],
        rows,
        highlighted=[len(rows) - 1],
    )
