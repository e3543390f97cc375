"""The `acknowledge` block: warnings that the analyst has seen and accepts, and why."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, did_you_mean, error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.spec.blocks.acknowledge import AcknowledgeBlock

DATA_CODES = (
    *("assumed-decimal-point", "catch-against-landings", "parts-against-total", "share-sum", "repeated-row"),
    *("power-of-ten", "missing-value-code", "unused-data", "unused-years"),
    *("near-match", "range-cut-short", "unit-in-heading", "ages-left-out", "catch-not-observed"),
    *("no-plus-group", "plus-group-gap", "zero-weight", "last-catch-zero"),
)
CODES = (*DATA_CODES, "too-many-parameters", "fitted-twice")
# The parser takes `rule-jumps[2020]` for a subtraction, so it is read from the text.
_YEARS = r"\d{1,4}(?:\.\.\d{1,4})?"
_TARGET = re.compile(rf'"?(?P<code>[a-z][a-z_-]*)"?(?:\[(?P<years>{_YEARS}(?:,{_YEARS})*),?\])?', re.ASCII)


@dataclass(frozen=True)
class Acknowledgement:
    """With no `years`, it covers every warning of its code. `reason` is by language, with "" for any."""

    code: str
    years: tuple[range, ...]
    reason: dict[str, str]
    span: Span

    def covers(self, warning: Problem) -> bool:
        year = getattr(warning, "year", None) or -1
        return warning.code == self.code and (not self.years or any(year in run for run in self.years))


def acknowledgements(model: Model) -> list[Acknowledgement]:
    blocks = model.context.spec.all(AcknowledgeBlock)
    return [_read(model, statement) for block in blocks for statement in block.origin.statements]


def _read(model: Model, statement: s.Statement) -> Acknowledgement:
    assert isinstance(statement, s.Assignment)
    span = statement.target.span
    match = _TARGET.fullmatch("".join(span.text.split()))
    reason = model.context.reason(statement.value) if match else None
    if (
        not (match and reason and all(map(str.strip, reason.values())))
        or statement.within
        or statement.because
    ):
        hint = msg('write `repeated-row[2021] = "the reason"`, with or without the years')
        raise error("bad-value", msg("this needs the code of a warning and a reason"), statement.span, hint)
    runs = [[int(end) for end in run.split("..")] for run in (match["years"] or "").split(",") if run]
    years = tuple(range(run[0], run[-1] + 1) for run in runs)
    return Acknowledgement(match["code"].replace("_", "-"), years, reason, span)


def _reasons(model: Model, warning: Problem) -> dict[str, str]:
    """One that names the year comes before one that covers all."""
    covering = [given for given in acknowledgements(model) if given.covers(warning)]
    return min(covering, key=lambda given: not given.years).reason if covering else {}


def reason_for(model: Model, warning: Problem, language: str) -> str | None:
    """Why the analyst accepts the warning, if they do."""
    reasons = _reasons(model, warning)
    return reasons.get(language) or next(iter(reasons.values()), None)


def standing(model: Model, warning: Problem, language: str) -> dict[str, object]:
    """What results.json adds to a warning: whether it is about the data, and why it is accepted."""
    added: dict[str, object] = {"about": "data"} if warning.code in DATA_CODES else {}
    if reason := reason_for(model, warning, language):
        added |= {"acknowledged": reason, "acknowledged_text": _reasons(model, warning)}
    return added


def idle_acknowledgements(model: Model, warnings: Sequence[Problem]) -> list[Problem]:
    """Only among the audits' codes: other warnings arise during a run. A scenario may rightly take a warning away."""
    spec, idle = model.context.spec, []
    for given in acknowledgements(model):
        meant = None if given.code in CODES else did_you_mean(given.code, CODES)
        is_judged = meant or (given.code in CODES and not spec.scenario and not spec.overrides)
        if is_judged and not any(map(given.covers, [*warnings, *model.warnings])):
            cause = msg("there is no warning `{code}` to acknowledge here", code=given.span.text)
            idle.append(Problem("idle-acknowledgement", cause, given.span, meant))
    return idle
