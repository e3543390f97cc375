"""The runs tests: whether residuals change sign as often as chance would have it."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Table
from cbadsl.report.notices import p_value, verdict_notice
from cbadsl.report.text import Text, joined
from cbadsl.report.vocabulary import cell_name, named
from cbadsl.results.fit import RunsTest


@section("fit", 35, msg("Runs tests"))
def runs_tests(run: Run) -> Iterator[Block]:
    tested = run.results.runs_tests
    if tested is None:
        return
    yield verdict_notice(tested)
    rows: list[list[Cell]] = []
    failing = []
    for row, test in enumerate(tested.tests):
        if test.negligible:
            outcome = msg("negligible residuals")
        elif test.p is None:
            outcome = msg("too few")
        elif test.p < tested.significance:
            outcome = msg("fails")
            failing.append(row)
        else:
            outcome = msg("passes")
        rows.append(
            [
                _label(run, test),
                test.positive,
                test.negative,
                test.runs,
                test.expected_runs,
                p_value(test.p),
                outcome,
            ]
        )
    columns = [
        Column(msg("Component")),
        Column(msg("Positive")),
        Column(msg("Negative")),
        Column(msg("Runs")),
        Column(msg("Runs expected"), style=".1f"),
        Column("p", style=".3f"),
        Column(msg("Test")),
    ]
    caption = msg(
        "Runs of residuals of one sign through the years. p is the chance of so few runs among independent residuals."
    )
    yield Table("runs_tests", caption, columns, rows, highlighted=failing)


def _label(run: Run, test: RunsTest) -> Text:
    name = joined([named(run, test.component), cell_name(test.cell)], "")
    if test.of_mean_length:
        return msg("{name}, mean length", name=name)
    return msg("{name}, mean age", name=name) if test.of_mean_age else name
