"""The sample sizes that reweighting gave the age compositions."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Cell, Column, Notice, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code

_METHODS = {"francis": "Francis (2011)", "mcallister_ianelli": "McAllister & Ianelli (1997)"}


@section("fit", 15, msg("Weights of the age compositions"), needs="reweighting")
def weights(run: Run) -> Iterator[Block]:
    found = run["reweighting"]
    if found["settled"]:
        said = msg(
            "The sample sizes were tuned until none would change by more than {tolerance:.2%}. "
            "Rounds of fitting: {rounds}. Every result in this report uses the final sizes.",
            tolerance=found["tolerance"],
            rounds=found["rounds"],
        )
        yield Notice("note", said)
    else:
        yield Notice(
            "warning", msg("The sample sizes had not settled. The results use those of the last round.")
        )
    rows: list[list[Cell]] = [
        [
            code(name),
            _METHODS.get(own["method"], own["method"]),
            own["multiplier"],
            own["mean_size_given"],
            own["mean_size_used"],
            " → ".join(f"{value:.3g}" for value in own["by_round"]),
        ]
        for name, own in found["components"].items()
    ]
    columns = [
        Column(msg("Component")),
        Column(msg("Method")),
        Column(msg("Multiplier"), style=",.4f"),
        Column(msg("Mean size given"), style=",.1f"),
        Column(msg("Mean size used"), style=",.1f"),
        Column(msg("Round by round")),
    ]
    yield Table("reweighting", msg("Multipliers of the sample sizes."), columns, rows)
