"""Whether the fit converged, and what the objective is made of."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.digits import rounded
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code
from cbadsl.report.vocabulary import problem_notice

_STARTS = {
    "file": msg("The file's starting values"),
    "earlier-fit": msg("The estimates of an earlier fit"),
    "reset": msg("The end of the search before, with stuck parameters back at their starts"),
    "no-phases": msg("The file's starting values, with no phases"),
    "scattered": msg("Scattered starting values"),
}


@section("fit", 10, msg("Convergence"), needs="fit")
def convergence(run: Run) -> Iterator[Block]:
    fit = run["fit"]
    facts = msg(
        "Parameters: {count}. Objective: {objective}. Largest gradient: {gradient}.",
        count=len(fit.get("parameters") or ()),
        objective=rounded(fit.get("objective"), 7),
        gradient=rounded(fit.get("max_gradient"), 2),
    )
    if not fit.get("parameters"):
        yield Notice("note", msg("Nothing was estimated: every value is given in the file."))
    elif fit["converged"]:
        yield Notice("good", msg("The fit converged."), [facts])
    else:
        yield Notice("failure", msg("The fit did not converge."), [facts])
    for problem in fit.get("verdict") or []:
        yield problem_notice(problem)
    yield from _searches(run)
    yield from _lower_minimum(run)
    observations, priors = run.get("observations") or {}, fit.get("priors") or []
    rows: list[list[Cell]] = []
    for name, value in (fit.get("components") or {}).items():
        source = observations.get(name, {}).get("distribution")
        rows.append([code(name), code(source) if source else msg("prior") if name in priors else None, value])
    if rows:
        yield Table(
            "objective",
            msg("Components of the objective (negative log-likelihood)."),
            [Column(msg("Component")), Column(msg("Distribution")), Column(msg("Value"), style=",.4f")],
            [*rows, [msg("Total"), "", fit.get("objective")]],
            highlighted=[len(rows)],
        )


def _searches(run: Run) -> Iterator[Block]:
    searches = run["fit"].get("searches") or []
    if len(searches) < 2:
        return
    rows: list[list[Cell]] = []
    for number, search in enumerate(searches, 1):
        outcome = code(search["failure"]["code"]) if search["failure"] else msg("a sound minimum")
        rows.append([str(number), _STARTS.get(search["start"]), search["objective"], outcome])
    yield Table(
        "searches",
        msg("Each search for the minimum. The results come from the highlighted one."),
        [
            Column(msg("Search")),
            Column(msg("Started from")),
            Column(msg("Objective"), style=",.4f"),
            Column(msg("Ended in")),
        ],
        rows,
        highlighted=[row for row, search in enumerate(searches) if search["used"]],
    )


def _lower_minimum(run: Run) -> Iterator[Block]:
    lower = run.get("lower_minimum")
    if not lower:
        return
    fitted = run["fit"]["parameters"]
    rows: list[list[Cell]] = [
        [code(address), fitted[address]["value"], value] for address, value in lower["parameters"].items()
    ]
    yield Table(
        "lower_minimum",
        msg(
            "The better values that `{analysis}` found, with an objective of {objective:,.4f}.",
            analysis=lower["found_by"],
            objective=lower["objective"],
        ),
        [Column(msg("Parameter")), Column(msg("Estimate")), Column(msg("Better value"))],
        rows,
    )
