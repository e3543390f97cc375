"""Catch-MSY: its assumptions, the pairs that it kept, and what they say of MSY."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.families.production.report import MSY, QUANTITIES, quantity_label
from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Dashes, Histogram, Line, Mark, Panel, Points, Reference
from cbadsl.report.digits import tonnes
from cbadsl.report.document import Block, Column, Figure, Items, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, joined
from cbadsl.report.vocabulary import CATCH, YEAR, YEAR_AXIS, problem_notice

_ENDS = {"lower": msg("Lower limit"), "upper": msg("Upper limit")}
_MEAN = msg("Geometric mean")
_DASHES: tuple[Dashes, ...] = ("dashed", "dotted")


@section("summary", 20, needs="catch_msy.estimates")
def headline(run: Run) -> Iterator[Block]:
    if run.get("failure"):
        return
    found = run["catch_msy"]
    msy = found["estimates"]["msy"]
    sentences = [
        msg(
            "From the catches alone, MSY is {value} t, with limits of {lower} and {upper} t.",
            **{key: tonnes(msy[key]) for key in ("value", *_ENDS)},
        ),
        msg(
            "The catch was over MSY in {count} of {years} years.",
            count=sum(catch > msy["value"] for catch in found["catch"]),
            years=len(found["year"]),
        ),
        msg("The state of the stock is an assumption of this method, not a result."),
    ]
    yield Paragraph(joined(sentences))
    yield from (problem_notice(w) for w in run.get("warnings") or [] if w["code"] == "under-half-k")


@section("summary", 60, needs="catch_msy.estimates")
def history(run: Run) -> Iterator[Block]:
    if not run.get("failure"):
        caption = msg("Catches beside MSY and its limits.")
        yield Figure("catch_and_msy", caption, [_catches(run["catch_msy"], None)])


@section("methods", 10, msg("Catch-MSY"), needs="catch_msy")
def assumptions(run: Run) -> Iterator[Block]:
    found = run["catch_msy"]
    yield Paragraph(
        msg(
            "Pairs of r and k are drawn at random, and Schaefer's model is run through the catches with each. "
            "A pair is kept if the biomass stays above zero and at most k, and ends within the final range "
            "(Martell and Froese 2013)."
        )
    )
    yield Items(list(_settings(found)))
    labels = {name: quantity_label(name) for name in ("r", "k")} | {
        "initial_depletion": msg("Initial biomass over k"),
        "final_depletion": msg("Final biomass over k"),
    }
    rows = [
        [
            labels[name],
            span["lower"],
            span["upper"],
            msg("default rule") if span["default"] else msg("the file"),
        ]
        for name, span in found["ranges"].items()
    ]
    ends = [Column(msg("Lowest"), style="mixed"), Column(msg("Highest"), style="mixed")]
    yield Table(
        "ranges", msg("The ranges assumed."), [Column(msg("Quantity")), *ends, Column(msg("Set by"))], rows
    )


def _settings(found: dict[str, Any]) -> Iterator[Message]:
    if found["draws"] == "log":
        yield msg("Each pass draws {pairs:,} pairs, uniform in the logarithm.", pairs=found["pairs"])
    else:
        yield msg("Each pass draws {pairs:,} pairs, uniform in r and k.", pairs=found["pairs"])
    if found["starts"] == "any":
        yield msg(
            "A pair is kept if any initial biomass works, in steps of {step} k.", step=found["start_step"]
        )
    else:
        yield msg("Each pair is tried with one initial biomass, drawn uniform within its range.")
    if found["process_sd"]:
        yield msg(
            "The process error is lognormal, with a standard deviation of {sd}.", sd=found["process_sd"]
        )
    else:
        yield msg("There is no process error.")
    if len(found.get("passes") or []) > 1:
        yield msg(
            "The results are those of a second pass, within ranges set by the pairs that the first kept."
        )


@section("reference_points", 5, msg("The pairs that were kept"), needs="catch_msy.passes")
def kept_pairs(run: Run) -> Iterator[Block]:
    found = run["catch_msy"]
    if estimates := found.get("estimates"):
        headings = (_MEAN, *_ENDS.values())
        yield Table(
            "catch_msy",
            msg(
                "Estimates from the kept pairs. The limits are two standard deviations of the logarithm away."
            ),
            [Column(msg("Quantity")), *(Column(heading, style="mixed") for heading in headings)],
            [
                [quantity_label(name), *(estimates[name][key] for key in ("value", *_ENDS))]
                for name in QUANTITIES
                if name in estimates
            ],
            highlighted=[0],
        )
        caption = msg(
            "Catch-MSY. Lines mark the geometric means and their limits. Each cloud shows at most {count:,} pairs.",
            count=max(len(each["sample"]["r"]) for each in found["passes"]),
        )
        yield Figure("catch_msy", caption, _six_panels(found))
    yield _passes(found)
    columns = [Column(YEAR), Column(CATCH, "t", "tonnes")]
    rows = list(zip(found["year"], found["catch"], strict=True))
    yield Table("catch", msg("The catches that the pairs were tried against."), columns, rows, printed=False)


def _passes(found: dict[str, Any]) -> Table:
    columns = [
        Column(msg("Pass")),
        Column(msg("Lowest r")),
        Column(msg("Highest r")),
        Column(msg("Lowest k"), "t", "tonnes"),
        Column(msg("Highest k"), "t", "tonnes"),
        Column(msg("Pairs kept"), style=",.0f"),
        Column(MSY, "t", "tonnes"),
        *(Column(name, "t", "tonnes") for name in _ENDS.values()),
    ]
    rows = [
        [
            number,
            *(each[name][end] for name in ("r", "k") for end in _ENDS),
            float(each["kept"]),
            *(each.get("estimates", {}).get("msy", {}).get(key) for key in ("value", *_ENDS)),
        ]
        for number, each in enumerate(found["passes"], start=1)
    ]
    return Table("passes", msg("The ranges and the outcome of each pass."), columns, rows)


def _limits(estimate: dict[str, float], along: str, label: Text) -> list[Mark]:
    def line(key: str, name: Text, colour: str) -> Reference:
        at = estimate[key]
        return Reference(name, x=at, colour=colour) if along == "x" else Reference(name, y=at, colour=colour)

    return [line("value", label, "ink"), *(line(end, name, "grey") for end, name in _ENDS.items())]


def _catches(found: dict[str, Any], title: Text | None) -> Panel:
    marks = [Line(found["year"], found["catch"]), *_limits(found["estimates"]["msy"], "y", MSY)]
    return Panel(marks, YEAR_AXIS, Axis(CATCH, "t"), title)


def _six_panels(found: dict[str, Any]) -> list[Panel]:
    first, last, msy = found["passes"][0], found["passes"][-1], found["estimates"]["msy"]
    tried = Panel(
        [Points(first["sample"]["r"], first["sample"]["k"], colour=0, cloud=True)],
        Axis("r", "1/year", limits=(0, 1.02 * first["r"]["upper"])),
        Axis("k", "t", limits=(0, 1.02 * first["k"]["upper"])),
        msg("Pairs kept in the first pass"),
    )
    r, k = np.log(last["sample"]["r"]), np.log(last["sample"]["k"])
    across = np.array([r.min(), r.max()])
    # Along each line r k / 4 is constant.
    equal_msy: list[Mark] = [
        Line(across, np.log(4 * msy["value"]) - across, MSY, "ink", "solid"),
        *(
            Line(across, np.log(4 * msy[end]) - across, name, "grey", dashes, thin=True)
            for (end, name), dashes in zip(_ENDS.items(), _DASHES, strict=True)
        ),
    ]
    kept = Panel(
        [Points(r, k, colour=0, cloud=True), *equal_msy],
        Axis("ln r", zero=False),
        Axis("ln (k / 1 t)", zero=False),
        msg("Pairs behind the results"),
    )
    histograms = [
        Panel(
            [Histogram(bins["edges"], bins["shares"]), *_limits(found["estimates"][name], "x", msg("Mean"))],
            Axis(MSY if name == "msy" else name, QUANTITIES[name][1]),
            # The room above the bars is for the labels.
            Axis(msg("Share of kept pairs"), percent=True, limits=(0, 1.4 * max(bins["shares"]))),
            QUANTITIES[name][0],
        )
        for name, bins in found["histograms"].items()
    ]
    return [_catches(found, CATCH), tried, kept, *histograms]
