"""The decision table of catch options by risk, the sets of parameters behind it, and the fleets' shares."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import CATCH, option_label, with_years

_SOURCES = {
    "hessian": msg("the normal approximation at the estimates"),
    "bootstrap": msg("the bootstrap"),
    "posterior": msg("the posterior"),
}
_KINDS = {
    "f": msg("constant F"),
    "catch": msg("constant catch"),
    "rule": msg("the rule, each year"),
    "years": msg("each year's advice"),
    "quota": msg("each catch taken in full, then the advised F"),
}


@section("advice", 30, msg("Decision table"), needs="projection.first_free_year")
def decision_table(run: Run) -> Iterator[Block]:
    for projection in (run["projection"], *(run.get("further_projections") or ())):
        yield _decisions(run, projection)
        if drawn := projection.get("parameters"):
            sentence = msg(
                "Each replicate has its own parameters, starting stock and reference points, from {source}. "
                "Of {count:,} sets drawn, {failed:,} could not be used and were left out.",
                source=_SOURCES[drawn["source"]],
                count=drawn["drawn"],
                failed=drawn["failed"],
            )
            yield Paragraph(sentence)


def _condition(run: Run, requirement: dict[str, Any]) -> Message:
    condition, allowed = with_years(run, requirement["condition"]), requirement["allowed"]
    if allowed is None:
        return Message("`{condition}`", {"condition": condition})
    limit = msg("`{condition}`, at most {allowed}", condition=condition, allowed=percent(allowed))
    if requirement.get("as_quota"):
        return msg("{limit}, with the mean catch of each F taken in full", limit=limit)
    return limit


def _risk(option: dict[str, Any], requirement: dict[str, Any]) -> float | None:
    """As the requirement counts it. None where it counts a quota and the option has none."""
    condition = requirement["condition"]
    takes_catch = option["kind"] in ("catch", "quota")
    if requirement.get("as_quota") and not takes_catch:
        return option.get("requirements_as_quota", {}).get(condition)
    return option["requirements"][condition]


def _limits_met(option: dict[str, Any], limits: list[dict[str, Any]]) -> str | None:
    met = 0
    for limit in limits:
        risk = _risk(option, limit)
        if risk is None:
            return None
        met += risk <= limit["allowed"]
    return f"{met}/{len(limits)}"


def _decisions(run: Run, projection: dict[str, Any]) -> Table:
    options, required = projection["options"], projection["requirements"]
    year, last = projection["first_free_year"], projection["years"][-1]
    at = projection["years"].index(year)
    before = projection.get("previous_catch")
    if before is None:  # Release 1 did not save it.
        before = options[0]["catch"]["mean"][at - 1] if at else run["series"]["catch"][-1]
    watched = [name for name in options[0]["risks"] if name not in options[0]["requirements"]]
    limits = [r for r in required if r["allowed"] is not None]
    conditions: list[Text] = [
        *(_condition(run, r) for r in required),
        *(
            msg("`{condition}` in any year from {first} to {last}", condition=name, first=year, last=last)
            for name in watched
        ),
    ]
    columns = [
        Column(msg("Option")),
        Column(msg("Fishing")),
        Column(Message("F, {year}", {"year": year}), "1/year"),
        Column(msg("Mean catch, {year}", year=year), "t", "tonnes"),
        Column(msg("Change from {year}", year=year - 1), style="+,.0%"),
        *(
            Column(msg("Risk {number}", number=index + 1), style="percent")
            for index in range(len(conditions))
        ),
        *([Column(msg("Limits met"))] if limits else []),
    ]
    rows: list[list[Cell]] = []
    for option in options:
        catch = option["catch"]["mean"][at]
        rows.append(
            [
                option_label(run, option["name"]),
                _KINDS[option["kind"]],
                option["f"],
                catch,
                catch / before - 1 if before else None,
                *(_risk(option, requirement) for requirement in required),
                *(option["risks"][name]["ever"] for name in watched),
                *([_limits_met(option, limits)] if limits else []),
            ]
        )
    advised = {
        entry["name"] for entry in run.get("advice") or [] if entry.get("projection") == projection["name"]
    }
    notes = [
        msg("Risk {number}: {condition}.", number=index + 1, condition=condition)
        for index, condition in enumerate(conditions)
    ]
    if any(entry["name"] in advised and entry["year"] != year for entry in run.get("advice") or []):
        notes.append(msg("The catches are those of {year}. The advice is for a later year.", year=year))
    return Table(
        "decisions",
        msg("Catch options by risk, under `{name}`.", name=projection["name"])
        if projection["name"]
        else msg("Catch options by risk."),
        columns,
        rows,
        notes=notes,
        highlighted=[index for index, option in enumerate(options) if option["name"] in advised],
    )


@section("advice", 60, msg("Catch by fleet"), needs="advice")
def fleets(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = [
        [
            option_label(run, advice["name"]),
            name,
            fleet["f"],
            fleet["catch"],
            fleet["catch"] / total if total else None,
        ]
        for advice in run["advice"]
        for total in [sum(fleet["catch"] for fleet in advice.get("by_fleet", {}).values())]
        for name, fleet in advice.get("by_fleet", {}).items()
    ]
    if not rows:
        return
    is_allocated = any(fleet["allocated"] for a in run["advice"] for fleet in a.get("by_fleet", {}).values())
    note = (
        msg("The shares of the catch are those of the `allocation` block. Reference points do not use them.")
        if is_allocated
        else msg(
            "The fleets keep their relative F of the averaged years, unless the projection assumes another."
        )
    )
    fixed = [name for name, fleet in run["advice"][0].get("by_fleet", {}).items() if fleet.get("fixed")]
    notes = [note, *([msg("These fleets have a fixed F: {names}.", names=fixed)] if fixed else [])]
    columns = [
        Column(msg("Option")),
        Column(msg("Fleet")),
        Column("F", "1/year"),
        Column(CATCH, "t", "tonnes"),
        Column(msg("Share of the catch"), style="percent"),
    ]
    caption = msg("The acceptable catch by fleet, before any cap: means over the replicates.")
    yield Table("catch_by_fleet", caption, columns, rows, notes=notes, key_columns=2)
