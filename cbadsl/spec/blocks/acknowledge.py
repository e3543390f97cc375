"""The block in which the analyst answers warnings."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.keys import Block


class AcknowledgeBlock(Block):
    kind = "acknowledge"
    summary = msg(
        'Accepts warnings, each as `code = "reason"` or, for some years only, `code[2020] = "reason"`.'
    )
    holds = frozenset({"formulas"})
    enters_fit = False


COMMON = (AcknowledgeBlock,)
