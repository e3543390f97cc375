"""The few lines that a run prints."""

from __future__ import annotations

from cbadsl.cli.fit_line import fit_line
from cbadsl.cli.terminal import complain, say, say_table
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.contract import FamilyReport, Run
from cbadsl.report.vocabulary import measure_unit
from cbadsl.results.advice import Advice
from cbadsl.results.common import Judged
from cbadsl.results.run import Results

# A label, and what is said of it.
Row = tuple[Message | str, Message]

_LABELS = {
    "ssb": msg("Spawning stock"),
    "biomass": msg("Stock"),
    "target": msg("Target"),
    "limit": msg("Limit"),
}


def print_summary(results: Results, language: str) -> None:
    """Prints the title, the main figures or the failure, and each warning that is not acknowledged."""
    stock = results.stock
    first_year, last_year = stock.years
    title = f"{stock.title}, {first_year}-{last_year}"
    if stock.scenario:
        title += f" [{stock.scenario}]"
    say(title)
    notice = results.document.notice if results.document else None
    if notice:
        say(verbatim(notice.get(language) or next(iter(notice.values()))))
    if stock.illustrative:
        say(verbatim(stock.illustrative))

    failure = results.failure
    if failure:
        complain(Problem(failure.code, failure.text, None, failure.hint).render(language))
        say(msg("The run failed, so there is no catch advice."))
    else:
        say_table(_rows(results), "<<")

    for warning in results.warnings:
        repeats_failure = failure is not None and warning.text.to_json() == failure.text.to_json()
        if not warning.acknowledged and not repeats_failure:
            say(Problem(warning.code, warning.text).render(language, warning=True))


def _rows(results: Results) -> list[Row]:
    rows: list[Row] = []
    if results.fit:
        rows.append((msg("Fit"), fit_line(results.fit)))
        if results.fit.random_count:
            rows.append(
                (msg("Random effects"), msg("{count:,}, integrated out", count=results.fit.random_count))
            )
    rows += _terminal_year_rows(results)
    for name, point in results.reference_points.items():
        rows.append(
            (_LABELS.get(point.role or name, name), _stock_line(results, point.ssb, point.f, point.yield_))
        )
    for advice in results.advice:
        rows += _advice_rows(advice)
    for name, analysis in results.analyses or ():
        if isinstance(analysis, Judged):
            rows.append((name, analysis.verdict))
    return rows


def _terminal_year_rows(results: Results) -> list[Row]:
    """The terminal year's biomass and F, in the measure of the reference points if there are any."""
    status = results.status
    if status:
        return [_year_row(results, status.measure, status.year[-1], status.ssb[-1], status.f[-1])]
    if results.series is None:
        return []
    series = results.series.by_name
    f = series["f"][-1] if "f" in series else None
    for measure in ("ssb", "biomass"):
        if measure in series:
            return [_year_row(results, measure, results.series.year[-1], series[measure][-1], f)]
    return []


def _year_row(results: Results, measure: str, year: int, biomass: float | None, f: float | None) -> Row:
    label = msg("{name} {year}", name=_LABELS.get(measure, measure), year=year)
    return label, _stock_line(results, biomass, f)


def _advice_rows(advice: Advice) -> list[Row]:
    """A row for each advised year. The first also has the risk and the cap."""
    name = "" if advice.name == "cba" else f" ({advice.name})"
    parts = _catch_and_f(advice.catch, advice.f)
    if advice.risk is not None:
        parts.append(msg("risk {risk:.1%}", risk=advice.risk))
    if advice.risk_as == "f" and advice.risk_as_quota is not None:
        parts.append(msg("as a quota {risk:.1%}", risk=advice.risk_as_quota))
    if advice.cap is not None:
        parts.append(msg("declared cap {cap:,.0f} t", cap=advice.cap))
    rows: list[Row] = [(f"CBA {advice.year}{name}", msg("{parts}", parts=parts))]
    for later in advice.by_year[1:]:
        rows.append((f"CBA {later.year}{name}", msg("{parts}", parts=_catch_and_f(later.catch, later.f))))
    return rows


def _catch_and_f(catch: float | None, f: float | None) -> list[Message]:
    parts = [msg("{mass:,.0f} t", mass=catch)]
    if f is not None:
        parts.append(msg("F = {f:.3f}", f=f))
    return parts


def _stock_line(
    results: Results, biomass: float | None, f: float | None, catch: float | None = None
) -> Message:
    parts = []
    unit = measure_unit(Run(results, "en", FamilyReport()))
    if biomass is not None and unit != "t":
        parts.append(Message("{amount:,.6g} {unit}", {"amount": biomass, "unit": unit}))
    elif biomass is not None:
        parts.append(msg("biomass {mass:,.0f} t", mass=biomass))
    if f is not None:
        parts.append(msg("F = {f:.3f}", f=f))
    if catch is not None:
        parts.append(msg("yield {mass:,.0f} t", mass=catch))
    if not parts:
        return msg("no solution")
    return msg("{parts}", parts=parts)
