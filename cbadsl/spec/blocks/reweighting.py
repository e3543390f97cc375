"""The block that tunes the sample sizes of age compositions."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.keys import Block, Real, Whole, key


class ReweightingBlock(Block):
    kind = "reweighting"
    summary = msg(
        "Multipliers of the `size` of age compositions. Each entry names a likelihood component and gives "
        "`francis`, `mcallister_ianelli` or a number."
    )
    holds = frozenset({"entries"})

    rounds: Whole = key(msg("The most times that the model is fitted again."), default="20", ge=1, le=200)
    tolerance: Real = key(
        msg("The weights have settled when none would change by more than this share."),
        default="1%",
        ge=1e-6,
        le=1,
    )
