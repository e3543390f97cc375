"""What the analyses' verdicts share."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.estimation.minima import collapse
from cbadsl.language.messages import Message, msg

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective

_TOLERATED_FAILURES = 0.1


def paragraph(sentences: Sequence[Message]) -> Message:
    fields = {f"sentence{index}": sentence for index, sentence in enumerate(sentences)}
    return Message(" ".join(f"{{{name}}}" for name in fields), fields)


def judged(
    findings: Sequence[Message],
    notes: Sequence[Message],
    warnings: Sequence[Message],
    failed: int,
    refits: int,
    *,
    tolerated: float = _TOLERATED_FAILURES,
) -> dict[str, Any]:
    """A verdict is never good if a refit failed, and is a warning if over the `tolerated` share did."""
    sentences = [*warnings, *findings, *notes]
    if failed:
        sentences.append(msg("Failed refits: {failed:,} of {refits:,}.", failed=failed, refits=refits))
    bad = warnings or failed > tolerated * refits
    standing = "warning" if bad else "note" if notes or failed else "good"
    return {"verdict": paragraph(sentences), "standing": standing, "refits": refits, "failed": failed}


def failure_text(objective: Objective, fit: Fit) -> str:
    """Why a fit failed, as text that an array can hold; empty if it did not."""
    failure = collapse(objective, fit) if fit.converged else fit.verdict[0]
    return json.dumps([failure.code, failure.message.to_json()]) if failure else ""


def failure_from(text: str) -> dict[str, Any]:
    code, message = json.loads(text)
    return {"code": code, "text": Message.from_json(message)}


def failures_by_cause(texts: np.ndarray) -> list[dict[str, Any]]:
    """Each cause, with how often it came and the words of its first case."""
    failures = [failure_from(text) for text in texts if text]
    first = {failure["code"]: failure for failure in reversed(failures)}
    counts = Counter(failure["code"] for failure in failures)
    return [first[code] | {"count": count} for code, count in counts.most_common()]
