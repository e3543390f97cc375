"""The effective sample sizes that reweighting gave the age compositions."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.report.vocabulary import named
from cbadsl.results.values import as_array

_METHODS = {"francis": "Francis (2011)", "mcallister_ianelli": "McAllister & Ianelli (1997)"}


@section("fit", 15, msg("Weights of the age compositions"))
def weights(run: Run) -> Iterator[Block]:
    reweighting = run.results.reweighting
    if reweighting is None:
        return
    if reweighting.settled:
        text = msg(
            "The sample sizes were tuned until none would change by more than {tolerance:.2%}. "
            "Rounds of fitting: {rounds}. Every result in this report uses the final sizes.",
            tolerance=reweighting.tolerance,
            rounds=reweighting.rounds,
        )
        yield Notice("note", text)
    else:
        text = msg("The sample sizes had not settled. The results use those of the last round.")
        yield Notice("warning", text)
    rows: list[list[Cell]] = []
    for name, weight in reweighting.components.items():
        method = _METHODS.get(weight.method, weight.method)
        rounds = " → ".join(f"{multiplier:.3g}" for multiplier in as_array(weight.by_round))
        rows.append(
            [
                named(run, name),
                method,
                weight.multiplier,
                weight.mean_size_given,
                weight.mean_size_used,
                rounds,
            ]
        )
    columns = [
        Column(msg("Component")),
        Column(msg("Method")),
        Column(msg("Multiplier"), style=",.4f"),
        Column(msg("Mean size given"), style=",.1f"),
        Column(msg("Mean size used"), style=",.1f"),
        Column(msg("Round by round")),
    ]
    yield Table("reweighting", msg("Multipliers of the sample sizes."), columns, rows)
