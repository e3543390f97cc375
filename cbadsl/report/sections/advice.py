"""The control rule, and each step from biomass to catch."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.document import Block, Figure, Heading, Items, Listing, Paragraph
from cbadsl.report.outline import Run, section
from cbadsl.report.text import sentence
from cbadsl.report.vocabulary import F_AXIS, measure_label, option_label, reference_lines


@section("advice", 20, msg("Harvest control rule"), needs="control_rule")
def control_rule(run: Run) -> Iterator[Block]:
    rule = run["control_rule"]
    if rule.get("definition"):
        yield Paragraph(msg("The rule, as the file declares it:"))
        yield Listing(rule["definition"])
    if curve := rule.get("curve"):
        marks: list[Mark] = [Line(curve["ssb"], curve["f"]), *reference_lines(run, "ssb", along="x")]
        if (now := rule.get("current")) and not run.get("failure"):
            marks.append(Points([now["ssb"]], [now["f"]], names=[msg("Current biomass")], large=True))
        caption = msg(
            "The fishing mortality that the rule sets at each biomass, before any constraint on risk."
        )
        yield Figure("control_rule", caption, [Panel(marks, Axis(measure_label(run), "t"), F_AXIS)])


@section("advice", 50, msg("Step by step"), needs="advice")
def steps(run: Run) -> Iterator[Block]:
    for advice in run["advice"]:
        if advice.get("steps") and not run.get("failure"):
            if len(run["advice"]) > 1:
                yield Heading(option_label(run, advice["name"]))
            yield Items([sentence(step) for step in advice["steps"]], numbered=True)
