"""What the analyses' verdicts share."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

if TYPE_CHECKING:
    from cbadsl.analyses.study import Study
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective

# Two objectives that differ by less than this are those of one minimum.
LOWER_BY = 1e-3
_TOLERATED_FAILURES = 0.1
_NIL_SHORTFALL = 1e-9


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


def warn_of_lower_minimum(study: Study, analysis: str, gain: float) -> Message:
    """It puts the whole run in doubt, so it goes among the run's warnings too."""
    cause = msg(
        "`{analysis}` found an objective {gain:.4g} below the fit's, so the estimates are not the best ones",
        analysis=analysis,
        gain=gain,
    )
    hint = msg("start the fit from the better values, which `--with jitter` lists when it finds them")
    study.fitted.warnings.append(Problem("lower-minimum", cause, None, hint))
    return msg("The fit is not the lowest minimum: an objective {gain:.4g} below it was found.", gain=gain)


def leaves_catch_untaken(objective: Objective, components: np.ndarray) -> bool:
    """A family's `shortfall` term is nil unless the stock is too small to yield a catch that is given."""
    terms = zip(objective.names, components, strict=True)
    return any(name.endswith(".shortfall") and value > _NIL_SHORTFALL for name, value in terms)


def failure_text(objective: Objective, fit: Fit) -> str:
    """Why a fit failed, as text that an array can hold; empty if it did not."""
    if not fit.converged:
        return json.dumps([fit.verdict[0].code, fit.verdict[0].message.to_json()])
    if leaves_catch_untaken(objective, fit.components):
        return json.dumps(
            ["catch-not-taken", msg("the fitted stock is too small to yield the catches").to_json()]
        )
    return ""


def failure_from(text: str) -> dict[str, Any]:
    code, message = json.loads(text)
    return {"code": code, "text": Message.from_json(message)}


def failures_by_cause(texts: np.ndarray) -> list[dict[str, Any]]:
    """Each cause, with how often it came and the words of its first case."""
    failures = [failure_from(text) for text in texts if text]
    first = {failure["code"]: failure for failure in reversed(failures)}
    counts = Counter(failure["code"] for failure in failures)
    return [first[code] | {"count": count} for code, count in counts.most_common()]
