"""Catch-MSY: its assumptions, the pairs that it kept, and what they say of MSY."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cbadsl.families.catch_msy.results import CatchMsySection, GeometricMean, SamplingPass
from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import known, scaled
from cbadsl.report.charts import Axis, Histogram, Line, Mark, Panel, Points, Reference
from cbadsl.report.contract import FamilyReport, Run, section
from cbadsl.report.digits import tonnes
from cbadsl.report.document import Block, Cell, Column, Figure, Items, Paragraph, Table
from cbadsl.report.msy_quantities import MSY, QUANTITIES
from cbadsl.report.text import Text, joined
from cbadsl.report.vocabulary import CATCH, YEAR, YEAR_AXIS
from cbadsl.results.values import as_array

_LOWER = msg("Lower limit")
_UPPER = msg("Upper limit")
_RANGE_TITLES = {
    "r": QUANTITIES["r"].title_with_unit,
    "k": QUANTITIES["k"].title_with_unit,
    "initial_depletion": msg("Initial biomass over k"),
    "final_depletion": msg("Final biomass over k"),
}


@section("summary", 20)
def headline(run: Run) -> Iterator[Block]:
    analysis = run.results.section(CatchMsySection)
    if analysis is None or not analysis.estimates or run.results.failure:
        return
    msy = analysis.estimates["msy"]
    years_over_msy = int((as_array(analysis.catch) > as_array(msy.value)).sum())
    sentences = [
        msg(
            "From the catches alone, MSY is {value} t, with limits of {lower} and {upper} t.",
            value=tonnes(msy.value),
            lower=tonnes(msy.lower),
            upper=tonnes(msy.upper),
        ),
        msg(
            "The catch was over MSY in {count} of {years} years.",
            count=years_over_msy,
            years=len(analysis.year),
        ),
        msg("The state of the stock is an assumption of this method, not a result."),
    ]
    yield Paragraph(joined(sentences))


@section("summary", 26)
def history(run: Run) -> Iterator[Block]:
    analysis = run.results.section(CatchMsySection)
    if analysis and analysis.estimates and not run.results.failure:
        yield Figure("catch_and_msy", msg("Catches beside MSY and its limits."), [_catches(analysis, None)])


@section("methods", 10, msg("Catch-MSY"))
def assumptions(run: Run) -> Iterator[Block]:
    analysis = run.results.section(CatchMsySection)
    if analysis is None:
        return
    yield Paragraph(
        msg(
            "Pairs of r and k are drawn at random, and Schaefer's model is run through the catches with each. "
            "A pair is kept if the biomass stays above zero and at most k, and ends within the final range "
            "(Martell and Froese 2013)."
        )
    )
    yield Items(list(_settings(analysis)))
    rows: list[list[Cell]] = []
    for name, assumed in analysis.ranges.items():
        set_by = msg("default rule") if assumed.default else msg("the file")
        rows.append([_RANGE_TITLES[name], assumed.lower, assumed.upper, set_by])
    columns = [
        Column(msg("Quantity")),
        Column(msg("Lowest"), style="mixed"),
        Column(msg("Highest"), style="mixed"),
        Column(msg("Set by")),
    ]
    yield Table("ranges", msg("The ranges assumed."), columns, rows)


def _settings(analysis: CatchMsySection) -> Iterator[Message]:
    if analysis.draws == "log":
        yield msg("Each pass draws {pairs:,} pairs, uniform in the logarithm.", pairs=analysis.pairs)
    else:
        yield msg("Each pass draws {pairs:,} pairs, uniform in r and k.", pairs=analysis.pairs)
    if analysis.starts == "any":
        yield msg(
            "A pair is kept if any initial biomass works, in steps of {step} k.", step=analysis.start_step
        )
    else:
        yield msg("Each pair is tried with one initial biomass, drawn uniform within its range.")
    if analysis.process_sd:
        yield msg(
            "The process error is lognormal, with a standard deviation of {sd}.", sd=analysis.process_sd
        )
    else:
        yield msg("There is no process error.")
    if len(analysis.passes) > 1:
        yield msg(
            "The results are those of a second pass, within ranges set by the pairs that the first kept."
        )


@section("reference_points", 5, msg("The pairs that were kept"))
def kept_pairs(run: Run) -> Iterator[Block]:
    analysis = run.results.section(CatchMsySection)
    if analysis is None or not analysis.passes:
        return
    if analysis.estimates:
        yield _estimates(analysis.estimates)
        yield _figure(analysis)
    yield _passes(analysis.passes)
    columns = [Column(YEAR), Column(CATCH, "t", "tonnes")]
    rows = list(zip(analysis.year, analysis.catch, strict=True))
    yield Table("catch", msg("The catches that the pairs were tried against."), columns, rows, printed=False)


def _estimates(estimates: Mapping[str, GeometricMean]) -> Table:
    rows: list[list[Cell]] = []
    for name, quantity in QUANTITIES.items():
        estimate = estimates.get(name)
        if estimate:
            rows.append([quantity.title_with_unit, estimate.value, estimate.lower, estimate.upper])
    columns = [Column(msg("Quantity"))]
    columns += [Column(heading, style="mixed") for heading in (msg("Geometric mean"), _LOWER, _UPPER)]
    caption = msg(
        "Estimates from the kept pairs. The limits are two standard deviations of the logarithm away."
    )
    return Table("catch_msy", caption, columns, rows, highlighted=[0])


def _passes(passes: Sequence[SamplingPass]) -> Table:
    columns = [
        Column(msg("Pass")),
        Column(msg("Lowest r")),
        Column(msg("Highest r")),
        Column(msg("Lowest k"), "t", "tonnes"),
        Column(msg("Highest k"), "t", "tonnes"),
        Column(msg("Pairs kept"), style=",.0f"),
        Column(MSY, "t", "tonnes"),
        Column(_LOWER, "t", "tonnes"),
        Column(_UPPER, "t", "tonnes"),
    ]
    rows = []
    for number, drawn in enumerate(passes, start=1):
        row: list[Cell] = [
            number,
            drawn.r.lower,
            drawn.r.upper,
            drawn.k.lower,
            drawn.k.upper,
            float(drawn.kept),
        ]
        msy = drawn.estimates.get("msy")
        row += [msy.value, msy.lower, msy.upper] if msy else [None, None, None]
        rows.append(row)
    return Table("passes", msg("The ranges and the outcome of each pass."), columns, rows)


def _figure(analysis: CatchMsySection) -> Figure:
    panels = [
        _catches(analysis, CATCH),
        _first_pass(analysis.passes[0]),
        _last_pass(analysis.passes[-1], analysis.estimates["msy"]),
        *_histograms(analysis),
    ]
    caption = msg(
        "Catch-MSY. Lines mark the geometric means and their limits. Each cloud shows at most {count:,} pairs.",
        count=max(len(drawn.sample.r) for drawn in analysis.passes),
    )
    return Figure("catch_msy", caption, panels)


def _catches(analysis: CatchMsySection, title: Text | None) -> Panel:
    msy = analysis.estimates["msy"]
    marks: list[Mark] = [
        Line(analysis.year, analysis.catch),
        Reference(MSY, y=msy.value),
        Reference(_LOWER, y=msy.lower, colour="grey"),
        Reference(_UPPER, y=msy.upper, colour="grey"),
    ]
    return Panel(marks, YEAR_AXIS, Axis(CATCH, "t"), title)


def _first_pass(drawn: SamplingPass) -> Panel:
    """The kept pairs, within the whole ranges that were tried."""
    return Panel(
        [Points(drawn.sample.r, drawn.sample.k, colour=0, cloud=True)],
        Axis("r", "1/year", limits=(0, scaled(drawn.r.upper, 1.02))),
        Axis("k", "t", limits=(0, scaled(drawn.k.upper, 1.02))),
        msg("Pairs kept in the first pass"),
    )


def _last_pass(drawn: SamplingPass, msy: GeometricMean) -> Panel:
    """The logarithms of the kept pairs. Pairs with the same MSY, which is r k / 4, lie on a straight line."""
    log_r = np.log(as_array(drawn.sample.r))
    log_k = np.log(as_array(drawn.sample.k))
    log_r_ends = np.array([log_r.min(), log_r.max()])

    def log_k_ends(yield_: float | None) -> NDArray[np.float64]:
        return np.asarray(np.log(4 * as_array(yield_)) - log_r_ends)

    marks: list[Mark] = [
        Points(log_r, log_k, colour=0, cloud=True),
        Line(log_r_ends, log_k_ends(msy.value), MSY, "ink", "solid"),
        Line(log_r_ends, log_k_ends(msy.lower), _LOWER, "grey", "dashed", thin=True),
        Line(log_r_ends, log_k_ends(msy.upper), _UPPER, "grey", "dotted", thin=True),
    ]
    title = msg("Pairs behind the results")
    return Panel(marks, Axis("ln r", zero=False), Axis("ln (k / 1 t)", zero=False), title)


def _histograms(analysis: CatchMsySection) -> Iterator[Panel]:
    for name, bins in analysis.histograms.items():
        estimate = analysis.estimates[name]
        marks: list[Mark] = [
            Histogram(bins.edges, bins.shares),
            Reference(msg("Mean"), x=estimate.value),
            Reference(_LOWER, x=estimate.lower, colour="grey"),
            Reference(_UPPER, x=estimate.upper, colour="grey"),
        ]
        quantity = QUANTITIES[name]
        # The room above the bars is for the labels.
        top = 1.4 * max(known(bins.shares))
        share_axis = Axis(msg("Share of kept pairs"), percent=True, limits=(0, top))
        yield Panel(marks, Axis(MSY if name == "msy" else name, quantity.unit), share_axis, quantity.title)


def past_catches(run: Run) -> dict[int, float]:
    """The catches that the pairs were tried against."""
    analysis = run.results.section(CatchMsySection)
    if analysis is None:
        return {}
    return {
        year: catch for year, catch in zip(analysis.year, analysis.catch, strict=True) if catch is not None
    }


REPORT = FamilyReport(
    title=msg("Catch-MSY"),
    sections=(headline, history, assumptions, kept_pairs),
    has_one_biomass=True,
    catches=past_catches,
)
