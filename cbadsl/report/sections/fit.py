"""Whether the fit converged, and what the objective is made of."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.digits import rounded
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code
from cbadsl.report.vocabulary import problem_notice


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
