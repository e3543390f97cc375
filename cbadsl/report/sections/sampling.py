"""The bootstrap and the posterior: whether they can be trusted, and the intervals that they give."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Line, Mark, Panel
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Column, Figure, Notice, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code, sentence, stored, unit_name
from cbadsl.report.vocabulary import SERIES, YEAR, YEAR_AXIS, series_unit

_FAILURES_SHOWN = 20
# Longer vectors, such as a value for each year, go only to the workbook and the CSV files.
_ELEMENTS_SHOWN = 8
_SPREAD = ("median", "lower", "upper")


@section("uncertainty", 20, msg("Bootstrap"), needs="analyses.bootstrap")
def bootstrap(run: Run) -> Iterator[Block]:
    found = run["analyses"]["bootstrap"]
    yield Notice(found["standing"], stored(found["verdict"]), [stored(note) for note in found["notes"]])
    if found["method"] == "parametric":
        yield Paragraph(
            msg(
                "Each data set was drawn from the likelihood's own distributions around the fitted values, and "
                "fitted again. Priors, penalties and data used outside the likelihood were left as they are."
            )
        )
    else:
        yield Paragraph(
            msg(
                "Each data set is the fitted values with their centred residuals, drawn with replacement by "
                "year, and was fitted again. Priors, penalties and data used outside the likelihood were left as "
                "they are. Where the model follows the data more closely than their real errors warrant, these "
                "intervals are too narrow."
            )
        )
    if failures := [[failure["replicate"], sentence(failure["cause"])] for failure in found["failures"]]:
        columns = [Column(msg("Replicate")), Column(msg("Cause"))]
        caption = msg("Bootstrap refits that failed.")
        whole = Table("bootstrap_failures", caption, columns, failures)
        rest = len(failures) - _FAILURES_SHOWN
        notes = [msg("{count:,} more are listed in results.json.", count=rest)] if rest > 0 else []
        yield Table(whole.name, caption, columns, failures[:_FAILURES_SHOWN], notes=notes, tidy=whole)
    if "parameters" not in found:
        return
    if found["with_a_bound"]:
        yield Paragraph(
            msg(
                "{count:,} refits ended with some parameter at a bound, so the bounds help to set these intervals.",
                count=found["with_a_bound"],
            )
        )
    yield from _series(
        run, found, "bootstrap", msg("The stock: the fit, and the percentiles of the bootstrap.")
    )
    caption = msg("The parameters: the fit, and the percentiles of the bootstrap.")
    yield from _parameters(
        run, found, "bootstrap", caption, {"at_bound": Column(msg("At a bound"), style="percent")}
    )


@section("uncertainty", 30, msg("Posterior distribution"), needs="analyses.mcmc")
def posterior(run: Run) -> Iterator[Block]:
    found = run["analyses"]["mcmc"]
    yield Notice(
        found["standing"], stored(found["verdict"]), [sentence(found["hint"])] if found["hint"] else []
    )
    if "file" in found:
        yield Paragraph(
            msg(
                "The No-U-Turn sampler of nutpie ran {chains} chains, each of {draws:,} draws after a warm-up of "
                "{warmup:,}. {divergences:,} draws diverged, and {at_most_depth:,} took the most steps allowed. "
                "R-hat and the effective sample sizes (ESS) were checked for every parameter and every year of "
                "each series. ArviZ opens the draws, in `{file}`.",
                **{
                    key: found[key]
                    for key in ("chains", "draws", "warmup", "divergences", "at_most_depth", "file")
                },
            )
        )
    yield _priors(found["priors"])
    if "traces" in found:
        yield _traces(found["traces"])
    if "parameters" in found:
        yield from _series(
            run, found, "posterior", msg("The stock: the fit, and the percentiles of the posterior.")
        )
        checks = {
            "rhat": Column(msg("R-hat"), style=".3f"),
            "ess_bulk": Column(msg("Bulk ESS"), style=",.0f"),
            "ess_tail": Column(msg("Tail ESS"), style=",.0f"),
        }
        caption = msg("The parameters: the fit, and the percentiles of the posterior.")
        yield from _parameters(run, found, "posterior", caption, checks)


def _priors(priors: dict[str, Any]) -> Table:
    columns = [
        Column(msg("Parameter")),
        Column(msg("Prior")),
        Column(msg("Lower bound"), style="given"),
        Column(msg("Upper bound"), style="given"),
        Column(msg("Unit")),
        Column(msg("Also enters")),
    ]
    rows = [
        [
            code(address),
            stored(prior["description"]),
            prior["lower"],
            prior["upper"],
            unit_name(prior["unit"]),
            code(", ".join(prior["penalties"])) if prior["penalties"] else "",
        ]
        for address, prior in priors.items()
    ]
    notes = [msg("The last column names the penalties, and the priors of other parameters, that it enters.")]
    if improper := [
        address for address, prior in priors.items() if not (prior["proper"] or prior["penalties"])
    ]:
        notes.append(
            msg(
                "These have neither a prior nor two bounds, so only the data can keep their posterior finite: "
                "`{names}`.",
                names=improper,
            )
        )
    return Table("posterior_priors", msg("The priors that the sampling implies."), columns, rows, notes=notes)


def _traces(traces: dict[str, Any]) -> Figure:
    panels = []
    for name, chains in traces["values"].items():
        draws = [1 + traces["every"] * index for index in range(len(chains[0]))]
        lines = [
            Line(draws, chain, colour=i, dashes="solid", thin=True) for i, chain in enumerate(chains[:8])
        ]
        panels.append(Panel(lines, Axis(msg("Draw"), whole=True), Axis(zero=False), code(name)))
    caption = msg("The chains, one in each colour, where R-hat is highest and where the bulk ESS is lowest.")
    return Figure("posterior_traces", caption, panels)


def _spread_columns(level: float, style: str) -> list[Column]:
    tails = (percent((1 - level) / 2), percent((1 + level) / 2))
    return [Column(heading, style=style) for heading in (msg("Estimate"), msg("Median"), *tails)]


def _series(run: Run, found: dict[str, Any], name: str, caption: Message) -> Iterator[Block]:
    if not found["series"]:
        return
    years, panels, rows = run["series"]["year"], [], []
    for key, spread in found["series"].items():
        label: Text = SERIES.get(key, key)
        values = zip(years, run["series"][key], *(spread[part] for part in _SPREAD), strict=True)
        rows += [[label, unit_name(series_unit(run, key) or ""), *row] for row in values]
        marks: list[Mark] = [
            Band(
                years,
                spread["lower"],
                spread["upper"],
                msg("{level} interval", level=percent(found["level"])),
            ),
            Line(years, spread["median"], msg("Median")),
            Line(years, run["series"][key], msg("Estimate"), colour="ink", dashes="dashed"),
        ]
        if key != "catch":
            panels.append(Panel(marks, YEAR_AXIS, Axis(label, series_unit(run, key))))
    yield Figure(f"{name}_stock", caption, panels)
    columns = [
        Column(msg("Quantity")),
        Column(msg("Unit")),
        Column(YEAR),
        *_spread_columns(found["level"], "mixed"),
    ]
    yield Table(f"{name}_series", caption, columns, rows, printed=False)


def _parameters(
    run: Run, found: dict[str, Any], name: str, caption: Message, extra: dict[str, Column]
) -> Iterator[Block]:
    columns = [Column(msg("Parameter")), Column(msg("Unit")), *_spread_columns(found["level"], "mixed")]
    columns += extra.values()
    by_stem: dict[str, list[list[Any]]] = {}
    for address, spread in found["parameters"].items():
        fitted = run["fit"]["parameters"][address]
        row = [
            code(address),
            unit_name(fitted["unit"]),
            fitted["value"],
            *(spread[k] for k in (*_SPREAD, *extra)),
        ]
        by_stem.setdefault(address.rpartition("[")[0] if address.endswith("]") else address, []).append(row)
    whole = Table(f"{name}_parameters", caption, columns, [row for rows in by_stem.values() for row in rows])
    short = [row for rows in by_stem.values() if len(rows) <= _ELEMENTS_SHOWN for row in rows]
    long = [stem for stem, rows in by_stem.items() if len(rows) > _ELEMENTS_SHOWN]
    notes = (
        [msg("The elements of `{names}` are listed in results.json.", names=long)] if long and short else []
    )
    yield Table(whole.name, caption, columns, short or whole.rows, notes=notes, tidy=whole)
