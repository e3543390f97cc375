"""The `acknowledge` block: warnings that the analyst has seen and accepts, and why."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cbadsl.checks.finding import Finding
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, did_you_mean, error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.spec.blocks.acknowledge import AcknowledgeBlock

# The warnings that are about the data themselves.
DATA_CODES = (
    "assumed-decimal-point",
    "catch-against-landings",
    "parts-against-total",
    "share-sum",
    "repeated-row",
    "power-of-ten",
    "missing-value-code",
    "unused-data",
    "unused-years",
    "near-match",
    "note-among-rows",
    "doubtful-sum",
    "partial-year",
    "summed-mean",
    "cut-number",
    "uncalculated-zero",
    "range-cut-short",
    "unit-in-heading",
    "ages-left-out",
    "lengths-left-out",
    "catch-not-observed",
    "no-plus-group",
    "plus-group-gap",
    "pooled-zero",
    "zero-weight",
    "last-catch-zero",
)
# Every warning of the audits.
CODES = (*DATA_CODES, "too-many-parameters", "fitted-twice")

# The parser takes `rule-jumps[2020]` for a subtraction, so it is read from the text.
_YEARS = r"\d{1,4}(?:\.\.\d{1,4})?"
_TARGET = re.compile(rf'"?(?P<code>[a-z][a-z_-]*)"?(?:\[(?P<years>{_YEARS}(?:,{_YEARS})*),?\])?', re.ASCII)


@dataclass(frozen=True)
class Acknowledgement:
    """One line of the block."""

    code: str
    # With none, it covers every warning of its code.
    years: tuple[range, ...]
    # By language, with "" for any.
    reasons: dict[str, str]
    span: Span

    def covers(self, warning: Problem) -> bool:
        if warning.code != self.code:
            return False
        if not self.years:
            return True
        year = warning.year if isinstance(warning, Finding) else None
        return any(year in years for years in self.years)


def acknowledgements(model: Model) -> list[Acknowledgement]:
    """Every line of the file's `acknowledge` blocks."""
    blocks = model.spec.all(AcknowledgeBlock)
    return [_read(model, statement) for block in blocks for statement in block.origin.statements]


def _read(model: Model, statement: s.Statement) -> Acknowledgement:
    assert isinstance(statement, s.Assignment)
    span = statement.target.span
    target = _TARGET.fullmatch("".join(span.text.split()))
    if target is None:
        raise _malformed(statement)
    reasons = model.formulas.reason(statement.value)
    if not reasons or not all(reason.strip() for reason in reasons.values()):
        raise _malformed(statement)
    if statement.within or statement.because:
        raise _malformed(statement)
    code = target["code"].replace("_", "-")
    return Acknowledgement(code, _ranges_of_years(target["years"]), reasons, span)


def _malformed(statement: s.Statement) -> InputError:
    hint = msg('write `repeated-row[2021] = "the reason"`, with or without the years')
    return error("bad-value", msg("this needs the code of a warning and a reason"), statement.span, hint)


def _ranges_of_years(written: str | None) -> tuple[range, ...]:
    """The years of a text such as `2007,2019..2021`."""
    if written is None:
        return ()
    ranges = []
    for item in written.split(","):
        ends = item.split("..")
        ranges.append(range(int(ends[0]), int(ends[-1]) + 1))
    return tuple(ranges)


def is_about_data(warning: Problem) -> bool:
    return warning.code in DATA_CODES


def reasons_for(model: Model, warning: Problem) -> dict[str, str]:
    """Why the analyst accepts a warning, by language; empty if they do not."""
    covering = [given for given in acknowledgements(model) if given.covers(warning)]
    if not covering:
        return {}
    # A line that names the year comes before one that covers all.
    with_years = [given for given in covering if given.years]
    return (with_years or covering)[0].reasons


def reason_for(model: Model, warning: Problem, language: str) -> str | None:
    """Why the analyst accepts a warning, in this language or else in any; None if they do not."""
    reasons = reasons_for(model, warning)
    return reasons.get(language) or next(iter(reasons.values()), None)


def idle_acknowledgements(model: Model, audit_warnings: Sequence[Problem]) -> list[Problem]:
    """Warns of each acknowledgement of an audit's warning that did not arise, or whose code is misspelt."""
    warnings = [*audit_warnings, *model.warnings]
    # A scenario or an override may rightly take a warning away.
    is_as_written = not model.spec.scenario and not model.spec.overrides
    idle = []
    for given in acknowledgements(model):
        if given.code in CODES:
            correction = None
            is_judged = is_as_written
        else:
            # Any other code may be that of a warning which arises later in the run.
            correction = did_you_mean(given.code, CODES)
            is_judged = correction is not None
        if is_judged and not any(given.covers(warning) for warning in warnings):
            cause = msg("there is no warning `{code}` to acknowledge here", code=given.span.text)
            idle.append(Problem("idle-acknowledgement", cause, given.span, correction))
    return idle
