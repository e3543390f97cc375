"""Every warning and failed diagnostic of a run. The summary and the caveats both list these, and so agree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from cbadsl.analyses.runs_test import failed_components
from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run
from cbadsl.report.document import Notice
from cbadsl.report.notices import all_problems, is_about_data, problem_notice, verdict_notice
from cbadsl.report.plain_warnings import DIAGNOSTICS, WARNINGS
from cbadsl.report.text import code, has_code, joined, sentence, with_aside
from cbadsl.report.vocabulary import in_words
from cbadsl.results.analyses import Retro
from cbadsl.results.common import Judged, ProblemEntry
from cbadsl.results.fit import RunsTests
from cbadsl.results.osa import Osa


@dataclass(frozen=True)
class Concern:
    """A warning or a failed diagnostic: as one `plain` sentence for a council, and in full for the analyst."""

    plain: Message
    in_full: Notice
    is_acknowledged: bool = False
    is_about_data: bool = False
    # The year of the data that it is about.
    year: int | None = None


def concerns(run: Run) -> list[Concern]:
    """The failed diagnostics, and then each warning once. None is left out, whatever its code."""
    found = list(_failed_diagnostics(run))
    distinct = {(problem.code, problem.message): problem for problem in all_problems(run.results)}
    for problem in sorted(distinct.values(), key=is_about_data):
        year = _year_of(problem.text) if is_about_data(problem) else None
        plain = in_plain_words(problem) or msg("There is a further warning, of a technical kind.")
        notice = problem_notice(problem, run)
        found.append(Concern(plain, notice, bool(problem.acknowledged), is_about_data(problem), year))
    return found


def in_plain_words(problem: ProblemEntry) -> Message | None:
    """The sentence for a problem's code; failing that, its own words if they can hold no code."""
    if problem.code in WARNINGS:
        return WARNINGS[problem.code]
    return sentence(problem.text) if _is_plain(problem.text) else None


def _is_plain(value: object) -> bool:
    """Whether a message holds only words and numbers. Any text among its values may be a name from the file."""
    if isinstance(value, Message):
        return not has_code(value.render()) and all(map(_is_plain, value.values.values()))
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return not isinstance(value, str)


def _year_of(text: Message) -> int | None:
    year = text.values.get("year")
    if isinstance(year, int):
        return year
    inner = [_year_of(value) for value in text.values.values() if isinstance(value, Message)]
    return next(filter(None, inner), None)


def _failed_diagnostics(run: Run) -> Iterator[Concern]:
    """Whatever in the results has a verdict that is a warning."""
    for name, diagnostic in (*run.results, *(run.results.analyses or ())):
        if isinstance(diagnostic, Judged) and diagnostic.standing == "warning":
            plain = DIAGNOSTICS.get(name) or msg("A further check of the model failed.")
            if isinstance(diagnostic, Retro):
                plain = joined([plain, *_retrospective_bias(diagnostic)])
            if isinstance(diagnostic, RunsTests):
                plain = with_aside(
                    plain, [in_words(run, name) for name in failed_components(diagnostic.tests)]
                )
            if isinstance(diagnostic, Osa):
                plain = with_aside(plain, [in_words(run, name) for name in diagnostic.failed_components])
            yield Concern(plain, verdict_notice(diagnostic, [code(name)]))


def _retrospective_bias(retro: Retro) -> Iterator[Message]:
    """The way in which the biomass has been revised, if its Mohn's rho is outside the usual limits."""
    rho = retro.rho.get("ssb", retro.rho.get("biomass"))
    lowest, highest = retro.limits
    if rho is not None and rho > highest:
        yield msg("The latest biomass has tended to be overestimated, by {rho:.0%}.", rho=rho)
    if rho is not None and rho < lowest:
        yield msg("The latest biomass has tended to be underestimated, by {rho:.0%}.", rho=-rho)
