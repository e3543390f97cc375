"""The verdict of an analysis, and the causes of its failed refits."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from cbadsl.estimation.minima import collapse
from cbadsl.language.messages import Message, msg
from cbadsl.results.analyses import CountedCause

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective

Standing = Literal["good", "note", "warning"]

_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True)
class Verdict:
    """How an analysis came out, and what to say of it."""

    standing: Standing
    text: Message


@dataclass
class Remarks:
    """The sentences of a verdict. Findings leave its standing good; a note or a warning does not."""

    findings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)

    def verdict(self, failed: int, refits: int, *, tolerated: float = _TOLERATED_FAILURES) -> Verdict:
        """The verdict. It is never good if a refit failed, and is a warning if over the `tolerated` share did."""
        sentences = [*self.warnings, *self.findings, *self.notes]
        if failed:
            sentences.append(msg("Failed refits: {failed:,} of {refits:,}.", failed=failed, refits=refits))
        text = _paragraph(sentences)
        if self.warnings or failed > tolerated * refits:
            return Verdict("warning", text)
        if self.notes or failed:
            return Verdict("note", text)
        return Verdict("good", text)


def _paragraph(sentences: Sequence[Message]) -> Message:
    """Several sentences as one message, in which each is still translated by itself."""
    fields = {f"sentence{index}": sentence for index, sentence in enumerate(sentences)}
    template = " ".join(f"{{{name}}}" for name in fields)
    return Message(template, fields)


def failure_text(objective: Objective, fit: Fit) -> str:
    """Why a fit failed, as text that an array can hold; empty if it did not fail."""
    failure = collapse(objective, fit) if fit.converged else fit.verdict[0]
    if failure is None:
        return ""
    return json.dumps([failure.code, failure.message.to_json()])


def failures_by_cause(texts: np.ndarray) -> list[CountedCause]:
    """Each cause among these results of `failure_text`, the commonest first, in the words of its first case."""
    counts: Counter[str] = Counter()
    first_case: dict[str, Message] = {}
    for text in texts:
        if text:
            code, stored_message = json.loads(text)
            counts[code] += 1
            first_case.setdefault(code, Message.from_json(stored_message))
    return [
        CountedCause(code=code, text=first_case[code], count=count) for code, count in counts.most_common()
    ]
