"""Every warning of the run, in one place."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Paragraph
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.vocabulary import is_about_data, problem_notice


@section("caveats", 30)
def warnings(run: Run) -> Iterator[Block]:
    problems = {
        (p["code"], p["message"]): p
        for p in [*(lookup(run, "fit.verdict") or []), *(run.get("warnings") or [])]
    }
    others = [problem for problem in problems.values() if not is_about_data(problem)]
    for problem in sorted(others, key=lambda problem: bool(problem.get("acknowledged"))):
        yield problem_notice(problem, run=run)
    if count := len(problems) - len(others):
        yield Paragraph(
            msg("Warnings about the data, listed under “Data and their audit”: {count}.", count=count)
        )
    if not problems:
        yield Paragraph(msg("This run raised no warnings."))
    yield Paragraph(
        msg("The results hold only under the model's assumptions. They leave out error in the model itself.")
    )
