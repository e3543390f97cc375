"""The chapters of a bridge's report, and what the reader must know to read them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import Message, msg
from cbadsl.report.bridge import figures, tables
from cbadsl.report.document import Block, Document, Heading, Items, Notice, Paragraph
from cbadsl.report.outline import numbered
from cbadsl.report.text import Text, first_sentence, joined
from cbadsl.results.bridge import Bridge, BridgeEnd

# An advice is published in round figures.
_ROUNDING_OF_ADVICE = 0.005


def bridge_document(bridge: Bridge, language: str) -> Document:
    """The report of a bridge, before it is written in any format."""
    # With no year added, the terminal year is the common one.
    is_later = bridge.new.terminal_year > bridge.old.terminal_year
    shown = [quantity for quantity in bridge.quantities if is_later or quantity.kind != "terminal_biomass"]
    biomasses = [quantity for quantity in shown if quantity.kind in ("biomass", "terminal_biomass")]
    catches = bridge.of_kind("cba", "capped_cba")
    points = bridge.of_kind("point_f", "point_biomass")

    headlines = [list(tables.headline(bridge, catch)) for catch in catches]
    summary: list[Block] = [
        *(Paragraph(joined(sentences)) for sentences in headlines if sentences),
        tables.shares("steps", msg("What each step adds or takes away."), bridge, [*biomasses[:1], *catches]),
        tables.ends(shown),
        Items(list(cautions(bridge))),
        figures.waterfalls("waterfall", msg("From the old assessment to the new."), [*catches, *biomasses]),
    ]
    reference_points: list[Block] = []
    if points:
        caption = msg("The reference points, from the old assessment to the new.")
        reference_points.append(figures.waterfalls("reference_points", caption, points))
        reference_points.append(tables.shares("reference_points", caption, bridge, points))
    step_by_step = [tables.one_quantity(bridge, quantity) for quantity in (*catches, *biomasses)]
    chapters: list[tuple[str, Text, list[Block]]] = [
        ("summary", msg("Summary"), summary),
        ("trajectories", msg("Trajectories"), list(figures.trajectories(bridge))),
        ("reference_points", msg("Biological reference points"), reference_points),
        ("values", msg("The values at each step"), [*step_by_step, tables.all_values(bridge)]),
        ("changes", msg("What each step changes"), list(_steps(bridge))),
    ]
    return Document(
        language=language,
        title=joined(list(dict.fromkeys([bridge.old.title, bridge.new.title])), " · "),
        subtitle=msg("Bridge from {old} to {new}", old=_end_name(bridge.old), new=_end_name(bridge.new)),
        chapters=numbered(chapters),
        alerts=list(_alerts(bridge)),
    )


def _end_name(end: BridgeEnd) -> str:
    particulars = [str(end.terminal_year), end.scenario, *end.overrides]
    return f"{end.file} ({'; '.join(filter(None, particulars))})"


def cautions(bridge: Bridge) -> Iterator[Message]:
    """How to read the shares."""
    if len(bridge.steps) == 1:
        yield msg("The two assessments have the same data and settings.")
        return
    yield msg(
        "The steps add up to the whole difference. Each step's share depends on the order: "
        "the same change may do more, or less, after other changes."
    )
    catches = bridge.of_kind("cba")
    yield from _years_of_advice(bridge)
    yield from _constraints(bridge)
    yield from _doubts_about_the_start(bridge)
    errors = [error for quantity in catches for error in quantity.simulation_error if error]
    if errors:
        yield msg(
            "The CBA is simulated, and is known to ±{error:,.0f} t at worst (95%). Steps share their random numbers "
            "where they can. A share marked ~ is no larger than the simulation error of a difference.",
            error=max(errors),
        )
    for number, step in enumerate(bridge.steps):
        if step.warnings:
            texts = [first_sentence(warning.text) for warning in step.warnings]
            yield msg(
                "Step {number} has a warning that neither end has: {texts}",
                number=number,
                texts=joined(texts),
            )
    if not catches:
        yield msg("No step gives a CBA.")
    for quantity in bridge.quantities:
        ends_ran = not (bridge.steps[0].failure or bridge.steps[-1].failure)
        if quantity.total is None and ends_ran:
            yield msg("{quantity}: one end lacks it, so it has no total.", quantity=quantity.label)


def _years_of_advice(bridge: Bridge) -> Iterator[Message]:
    """Which year's CBA each step gives. A step that has none is passed over, as it is in the shares."""
    # Whether the limit on change sets every CBA that makes a move, both before and after it.
    is_held: dict[tuple[int, int, int], bool] = {}
    for catch in bridge.of_kind("cba"):
        years = [(number, year) for number, year in enumerate(catch.year) if year]
        for (earlier, before), (number, after) in pairwise(years):
            if before != after:
                held = catch.set_by[earlier] == catch.set_by[number] == "change_limit"
                is_held[number, before, after] = held and is_held.get((number, before, after), True)
    for (number, before, after), held in sorted(is_held.items()):
        move = msg(
            "From step {number} on, the CBA is for {after} and not for {before}.",
            number=number,
            before=before,
            after=after,
        )
        stock = msg("That step's share includes the stock's own change between those years.")
        yield move if held else joined([move, stock])
    if any(step.advises_several_years for step in bridge.steps):
        yield msg("Where the advice covers several years, only the CBA of the first is followed.")


def _constraints(bridge: Bridge) -> Iterator[Message]:
    """Where a limit sets the CBA, a change that matters may have no share."""
    limits = {"change_limit": msg("the limit on change"), "risk": msg("the accepted risk")}
    catches = bridge.of_kind("cba")
    for catch in catches:
        for constraint, limit in limits.items():
            numbers = [number for number, set_by in enumerate(catch.set_by) if set_by == constraint]
            if numbers:
                yield msg(
                    "{quantity}: {limit} sets it at step {numbers} (0 is the old assessment). There, a change "
                    "may move the catch that the rule gives, and yet have no share.",
                    quantity=catch.label,
                    limit=limit,
                    numbers=spell_labels(numbers),
                )
        for number in range(1, len(bridge.steps)):
            for sentence in tables.moved_limit(catch, number):
                yield joined([catch.label, sentence], ". ") if len(catches) > 1 else sentence
    for catch in bridge.of_kind("capped_cba"):
        numbers = [number for number, set_by in enumerate(catch.set_by) if set_by == "cap"]
        if not numbers:
            continue
        yield msg(
            "{quantity}: the cap sets it at step {numbers} (0 is the old assessment). There, a change may move "
            "the CBA and yet have no share, and a step that lifts the cap takes what it held back.",
            quantity=catch.label,
            numbers=spell_labels(numbers),
        )


def _doubts_about_the_start(bridge: Bridge) -> Iterator[Message]:
    """The old file is run again today, and need not give the advice that the council remembers."""
    if bridge.new.terminal_year == bridge.old.terminal_year:
        return
    if bridge.shared_tables:
        yield msg(
            "Both assessments read the same `{files}`. If past values were revised there, the old assessment "
            "already has them, and no step shows their effect.",
            files=bridge.shared_tables,
        )
    advised = bridge.new.last_advice
    catches = bridge.of_kind("cba", "capped_cba")
    starts = [
        (catch.value[0], catch.simulation_error[0] or 0) for catch in catches if catch.value[0] is not None
    ]
    if advised is None or not starts:
        return
    # The advice sheet rounds a simulated CBA within its error.
    if not any(
        math.isclose(start, advised, rel_tol=_ROUNDING_OF_ADVICE, abs_tol=error) for start, error in starts
    ):
        nearest = min((start for start, _ in starts), key=lambda start: abs(start - advised))
        yield msg(
            "The new file gives the last advice as {advised:,.0f} t, but the old assessment gives {start:,.0f} t "
            "when it is run now. No step explains that difference.",
            advised=advised,
            start=nearest,
        )


def _alerts(bridge: Bridge) -> Iterator[Notice]:
    for number, step in enumerate(bridge.steps):
        if step.failure is None:
            continue
        cause = step.failure.text
        if number == 0:
            text = msg("The old assessment failed, so there is no total: {cause}", cause=cause)
        elif number == len(bridge.steps) - 1:
            text = msg("The new assessment failed, so there is no total: {cause}", cause=cause)
        else:
            text = msg(
                "Step {number} failed, and its share is counted in the next that did not: {cause}",
                number=number,
                cause=cause,
            )
        yield Notice("failure", text)
    yield from _changes_of_measure(bridge)
    if any(change.kind == "untraced" for change in bridge.steps[-1].changes):
        yield Notice(
            "warning",
            msg(
                "The changes that were found do not quite give the new assessment. The last step is the rest."
            ),
        )
    if bridge.old.illustrative or bridge.new.illustrative:
        yield Notice("note", msg("The data are made up."))


def _changes_of_measure(bridge: Bridge) -> Iterator[Notice]:
    previous = None
    for number, step in enumerate(bridge.steps):
        if step.failure:
            continue
        is_renamed = any(change.kind == "renamed" for change in step.changes)
        if previous and not is_renamed and (previous.measure, previous.unit) != (step.measure, step.unit):
            text = msg(
                "Step {number} changes which biomass is shown, from `{before}` to `{after}`. "
                "Its share of the biomass is not only a revision.",
                number=number,
                before=f"{previous.measure} ({previous.unit})",
                after=f"{step.measure} ({step.unit})",
            )
            yield Notice("warning", text)
        if previous and not is_renamed and previous.f_definition != step.f_definition:
            text = msg(
                "Step {number} changes how F is summarised (`summary.f`). "
                "Its share of each F is not only a revision.",
                number=number,
            )
            yield Notice("warning", text)
        previous = step


def _steps(bridge: Bridge) -> Iterator[Block]:
    for number, step in enumerate(bridge.steps[1:], start=1):
        yield Heading(tables.step_name(bridge, number))
        details: list[Text] = [detail for change in step.changes for detail in change.details]
        if any(change.kind == "new" for change in step.changes):
            details.append(msg("The new observations enter the likelihood."))
        yield Items(details)
        if step.joined_because:
            yield Paragraph(
                msg("The first of these changes cannot stand alone: {cause}", cause=step.joined_because.text)
            )
        if step.failure:
            yield Notice("failure", step.failure.text)
        for warning in step.warnings:
            yield Notice("warning", warning.text)
