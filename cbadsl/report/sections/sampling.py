"""The bootstrap and the posterior: whether they can be trusted, and the intervals that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Line, Mark, Panel
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Paragraph, Table
from cbadsl.report.notices import verdict_notice
from cbadsl.report.text import code, sentence, unit_name
from cbadsl.report.vocabulary import YEAR, YEAR_AXIS, series_axis, series_label, series_unit, vector_name
from cbadsl.results.sampling import Bootstrap, Mcmc, ParameterSpread, PriorEntry, Sampled, Traces

_MOST_FAILURES = 20
_MOST_CHAINS = 8
# Longer vectors, such as a value for each year, go only to the workbook and the CSV files.
_MOST_ELEMENTS = 8


@section("uncertainty", 20, msg("Bootstrap"))
def bootstrap(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.bootstrap if run.results.analyses else None
    if analysis is None:
        return
    yield verdict_notice(analysis, analysis.notes)
    yield Paragraph(_how_data_were_made(analysis))
    yield _failures(analysis)
    if not analysis.parameters:
        return
    if analysis.with_a_bound:
        text = msg(
            "{count:,} refits ended with some parameter at a bound, so the bounds help to set these intervals.",
            count=analysis.with_a_bound,
        )
        yield Paragraph(text)
    caption = msg("The stock: the fit, and the percentiles of the bootstrap.")
    yield from _series(run, analysis, "bootstrap", caption)
    caption = msg("The parameters: the fit, and the percentiles of the bootstrap.")
    checks = [_Check(Column(msg("At a bound"), style="percent"), lambda spread: spread.at_bound)]
    yield from _parameters(run, analysis, "bootstrap", caption, checks)


def _how_data_were_made(analysis: Bootstrap) -> Message:
    if analysis.method == "parametric":
        return msg(
            "Each data set was drawn from the likelihood's own distributions around the fitted values, and "
            "fitted again. Priors, penalties and data used outside the likelihood were left as they are."
        )
    return msg(
        "Each data set is the fitted values with their centred residuals, drawn with replacement by "
        "year, and was fitted again. Priors, penalties and data used outside the likelihood were left as "
        "they are. Where the model follows the data more closely than their real errors warrant, these "
        "intervals are too narrow."
    )


def _failures(analysis: Bootstrap) -> Table:
    rows: list[list[Cell]] = [[failure.replicate, sentence(failure.cause)] for failure in analysis.failures]
    columns = [Column(msg("Replicate")), Column(msg("Cause"))]
    whole = Table("bootstrap_failures", msg("Bootstrap refits that failed."), columns, rows)
    rest = len(rows) - _MOST_FAILURES
    notes = [msg("{count:,} more are listed in results.json.", count=rest)] if rest > 0 else []
    return replace(whole, rows=rows[:_MOST_FAILURES], notes=notes, tidy=whole)


@section("uncertainty", 30, msg("Posterior distribution"))
def posterior(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.mcmc if run.results.analyses else None
    if analysis is None:
        return
    yield verdict_notice(analysis, [sentence(analysis.hint)] if analysis.hint else [])
    if analysis.file:
        yield Paragraph(_how_it_was_sampled(analysis))
    yield _priors(analysis.priors)
    if analysis.traces:
        yield _traces(analysis.traces)
    if not analysis.parameters:
        return
    caption = msg("The stock: the fit, and the percentiles of the posterior.")
    yield from _series(run, analysis, "posterior", caption)
    caption = msg("The parameters: the fit, and the percentiles of the posterior.")
    checks = [
        _Check(Column(msg("R-hat"), style=".3f"), lambda spread: spread.rhat),
        _Check(Column(msg("Bulk ESS"), style=",.0f"), lambda spread: spread.ess_bulk),
        _Check(Column(msg("Tail ESS"), style=",.0f"), lambda spread: spread.ess_tail),
    ]
    yield from _parameters(run, analysis, "posterior", caption, checks)


def _how_it_was_sampled(analysis: Mcmc) -> Message:
    return msg(
        "The No-U-Turn sampler of nutpie ran {chains} chains, each of {draws:,} draws after a warm-up of "
        "{warmup:,}. {divergences:,} draws diverged, and {at_most_depth:,} took the most steps allowed. "
        "R-hat and the effective sample sizes (ESS) were checked for every parameter and every year of "
        "each series. ArviZ opens the draws, in `{file}`.",
        chains=analysis.chains,
        draws=analysis.draws,
        warmup=analysis.warmup,
        divergences=analysis.divergences,
        at_most_depth=analysis.at_most_depth,
        file=analysis.file,
    )


def _priors(priors: Mapping[str, PriorEntry]) -> Table:
    columns = [
        Column(msg("Parameter")),
        Column(msg("Prior")),
        Column(msg("Lower bound"), style="given"),
        Column(msg("Upper bound"), style="given"),
        Column(msg("Unit")),
        Column(msg("Also enters")),
    ]
    rows: list[list[Cell]] = []
    for address, prior in priors.items():
        penalties = code(", ".join(prior.penalties)) if prior.penalties else ""
        rows.append(
            [code(address), prior.description, prior.lower, prior.upper, unit_name(prior.unit), penalties]
        )
    notes = [msg("The last column names the penalties, and the priors of other parameters, that it enters.")]
    improper = [address for address, prior in priors.items() if not (prior.proper or prior.penalties)]
    if improper:
        note = msg(
            "These have neither a prior nor two bounds, so only the data can keep their posterior finite: "
            "`{names}`.",
            names=improper,
        )
        notes.append(note)
    return Table("posterior_priors", msg("The priors that the sampling implies."), columns, rows, notes=notes)


def _traces(traces: Traces) -> Figure:
    panels = []
    for name, chains in traces.values.items():
        draws = [1 + traces.every * index for index in range(len(chains[0]))]
        lines = []
        for colour, chain in enumerate(chains[:_MOST_CHAINS]):
            lines.append(Line(draws, chain, colour=colour, dashes="solid", thin=True))
        panels.append(Panel(lines, Axis(msg("Draw"), whole=True), Axis(zero=False), code(name)))
    caption = msg("The chains, one in each colour, where R-hat is highest and where the bulk ESS is lowest.")
    return Figure("posterior_traces", caption, panels)


def _spread_columns(level: float) -> list[Column]:
    """Columns for the estimate, the median of the draws, and the two ends of their interval."""
    headings = (msg("Estimate"), msg("Median"), percent((1 - level) / 2), percent((1 + level) / 2))
    return [Column(heading, style="mixed") for heading in headings]


def _series(run: Run, analysis: Sampled, method: str, caption: Message) -> Iterator[Block]:
    """The yearly series of the fit beside their spread among the draws."""
    series = run.results.series
    if series is None or analysis.level is None:
        return
    band_label = msg("{level} interval", level=percent(analysis.level))
    panels = []
    rows: list[list[Cell]] = []
    for name, spread in analysis.series.items():
        estimates = series.by_name[name]
        for values in zip(series.year, estimates, spread.median, spread.lower, spread.upper, strict=True):
            rows.append([series_label(run, name), unit_name(series_unit(run, name)), *values])
        if name != "catch":
            marks: list[Mark] = [
                Band(series.year, spread.lower, spread.upper, band_label),
                Line(series.year, spread.median, msg("Median")),
                Line(series.year, estimates, msg("Estimate"), colour="ink", dashes="dashed"),
            ]
            panels.append(Panel(marks, YEAR_AXIS, series_axis(run, name)))
    yield Figure(f"{method}_stock", caption, panels)
    columns = [Column(msg("Quantity")), Column(msg("Unit")), Column(YEAR), *_spread_columns(analysis.level)]
    yield Table(f"{method}_series", caption, columns, rows, printed=False)


@dataclass(frozen=True)
class _Check:
    """A column that only one method has, and how to read its value for a parameter."""

    column: Column
    value_of: Callable[[ParameterSpread], float | None]


def _parameters(
    run: Run, analysis: Sampled, method: str, caption: Message, checks: Sequence[_Check]
) -> Iterator[Block]:
    """The estimates of the fit beside their spread among the draws."""
    fit = run.results.fit
    if fit is None or analysis.level is None:
        return
    columns = [Column(msg("Parameter")), Column(msg("Unit")), *_spread_columns(analysis.level)]
    columns += [check.column for check in checks]
    vectors: dict[str, list[list[Cell]]] = {}
    for address, spread in analysis.parameters.items():
        estimate = fit.parameters[address]
        row: list[Cell] = [code(address), unit_name(estimate.unit), estimate.value]
        row += [spread.median, spread.lower, spread.upper]
        row += [check.value_of(spread) for check in checks]
        vectors.setdefault(vector_name(address), []).append(row)

    whole = Table(
        f"{method}_parameters", caption, columns, [row for rows in vectors.values() for row in rows]
    )
    long_vectors = [name for name, rows in vectors.items() if len(rows) > _MOST_ELEMENTS]
    shown = [row for name, rows in vectors.items() if name not in long_vectors for row in rows]
    notes = []
    if long_vectors and shown:
        notes.append(msg("The elements of `{names}` are listed in results.json.", names=long_vectors))
    yield replace(whole, rows=shown or whole.rows, notes=notes, tidy=whole)
