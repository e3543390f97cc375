"""Whether the fit converged, and what the objective is made of."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import rounded
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.report.notices import problem_notice
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import named
from cbadsl.results.fit import FitSummary, LowerMinimum

_STARTS = {
    "file": msg("The file's starting values"),
    "earlier-fit": msg("The estimates of an earlier fit"),
    "reset": msg("The end of the search before, with stuck parameters back at their starts"),
    "no-phases": msg("The file's starting values, with no phases"),
    "scattered": msg("Scattered starting values"),
}


@section("fit", 10, msg("Convergence"))
def convergence(run: Run) -> Iterator[Block]:
    fit = run.results.fit
    if fit is None:
        return
    yield _outcome(fit)
    for problem in fit.verdict:
        yield problem_notice(problem)
    if len(fit.searches) > 1:
        yield _searches(fit)
    if run.results.lower_minimum:
        yield _lower_minimum(fit, run.results.lower_minimum)
    if fit.components:
        yield _components(run, fit)


def _outcome(fit: FitSummary) -> Notice:
    if not fit.parameters:
        return Notice("note", msg("Nothing was estimated: every value is given in the file."))
    facts: list[Text] = [
        msg(
            "Parameters: {count}. Objective: {objective}. Largest gradient: {gradient}.",
            count=len(fit.parameters) - fit.random_count,
            objective=rounded(fit.objective, 7),
            gradient=rounded(fit.max_gradient, 2),
        )
    ]
    if fit.random_count:
        of_random_effects = msg(
            "Random effects: {count}. They are integrated out by the Laplace approximation, and shown at their most "
            "likely values. Standard errors include their uncertainty and that of the parameters.",
            count=fit.random_count,
        )
        facts.append(of_random_effects)
    if fit.converged:
        return Notice("good", msg("The fit converged."), facts)
    return Notice("failure", msg("The fit did not converge."), facts)


def _searches(fit: FitSummary) -> Table:
    rows: list[list[Cell]] = []
    for number, search in enumerate(fit.searches, start=1):
        outcome = code(search.failure.code) if search.failure else msg("a sound minimum")
        rows.append([str(number), _STARTS.get(search.start), search.objective, outcome])
    columns = [
        Column(msg("Search")),
        Column(msg("Started from")),
        Column(msg("Objective"), style=",.4f"),
        Column(msg("Ended in")),
    ]
    caption = msg("Each search for the minimum. The results come from the highlighted one.")
    used = [row for row, search in enumerate(fit.searches) if search.used]
    return Table("searches", caption, columns, rows, highlighted=used)


def _lower_minimum(fit: FitSummary, lower: LowerMinimum) -> Table:
    rows: list[list[Cell]] = []
    for address, value in lower.parameters.items():
        rows.append([code(address), fit.parameters[address].value, value])
    caption = msg(
        "The better values that `{analysis}` found, with an objective of {objective:,.4f}.",
        analysis=lower.found_by,
        objective=lower.objective,
    )
    columns = [Column(msg("Parameter")), Column(msg("Estimate")), Column(msg("Better value"))]
    return Table("lower_minimum", caption, columns, rows)


def _components(run: Run, fit: FitSummary) -> Table:
    observations = run.results.observations
    rows: list[list[Cell]] = []
    for name, value in fit.components.items():
        distribution: Text | None = None
        if name in observations and observations[name].distribution:
            distribution = code(observations[name].distribution)
        elif name in fit.priors:
            distribution = msg("prior")
        rows.append([named(run, name), distribution, value])
    rows.append([msg("Total"), "", fit.objective])
    columns = [Column(msg("Component")), Column(msg("Distribution")), Column(msg("Value"), style=",.4f")]
    caption = msg("Components of the objective (negative log-likelihood).")
    return Table("objective", caption, columns, rows, highlighted=[len(rows) - 1])
