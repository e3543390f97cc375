"""Every warning of the run and of its analyses, in one place."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Paragraph
from cbadsl.report.notices import all_problems, is_about_data, problem_notice, verdict_notice
from cbadsl.report.text import code
from cbadsl.results.common import Judged


@section("caveats", 30)
def warnings(run: Run) -> Iterator[Block]:
    distinct = {(problem.code, problem.message): problem for problem in all_problems(run.results)}
    shown = [problem for problem in distinct.values() if not is_about_data(problem)]
    for problem in sorted(shown, key=lambda problem: bool(problem.acknowledged)):
        yield problem_notice(problem, run)
    about_data = len(distinct) - len(shown)
    if about_data:
        yield Paragraph(
            msg("Warnings about the data, listed under “Data and their audit”: {count}.", count=about_data)
        )
    if not distinct:
        yield Paragraph(msg("This run raised no warnings."))
    yield Paragraph(
        msg("The results hold only under the model's assumptions. They leave out error in the model itself.")
    )


@section("caveats", 35)
def doubtful_analyses(run: Run) -> Iterator[Block]:
    for name, analysis in run.results.analyses or ():
        if isinstance(analysis, Judged) and analysis.standing == "warning":
            yield verdict_notice(analysis, [code(name)])
