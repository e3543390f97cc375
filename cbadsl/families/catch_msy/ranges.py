"""The ranges that Catch-MSY assumes for r, k, and the depletion at the start and at the end."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.context import Context, Default
from cbadsl.families.catch_msy.blocks import CatchMsyBlock
from cbadsl.graph.node import Node
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.biomass_step import known_value
from cbadsl.spec.keys import Key, KeyUnit, Limits

_ABOVE_ZERO = 1e-9


@dataclass(frozen=True)
class Range:
    """The two ends of a range. They are equal for a value that the analyst has fixed."""

    lower: float
    upper: float

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper


# Martell and Froese's ranges of r.
_R_BY_RESILIENCE = {
    "very_low": Range(0.015, 0.1),
    "low": Range(0.05, 0.5),
    "medium": Range(0.2, 1.0),
    "high": Range(0.6, 1.5),
}


def assumed_ranges(context: Context, block: CatchMsyBlock) -> dict[str, Range]:
    """Each range, under the name of its key."""
    return {
        "r": _range_of_r(context, block),
        "k": _range_of_key(context, block, "k", "mass", (_ABOVE_ZERO, None)),
        "initial_depletion": _range_of_key(context, block, "initial_depletion", "plain", (_ABOVE_ZERO, 1)),
        "final_depletion": _range_of_key(context, block, "final_depletion", "plain", (0, 1)),
    }


def _range_of_r(context: Context, block: CatchMsyBlock) -> Range:
    """The range that the file gives for r, or else that of the species' resilience."""
    if block.r and block.resilience:
        cause = msg("give `{name}` or `{other}`, not both", name="r", other="resilience")
        hint = msg("to take one away in a scenario or with `--set`, make it `none`")
        raise error("bad-argument", cause, block.span_of("r"), hint)
    if block.r:
        return _range_of_key(context, block, "r", "plain", (_ABOVE_ZERO, None))
    if not block.resilience:
        cause = msg("`{block}` lacks the key `{name}`", block=block.kind, name="resilience")
        raise error("missing-key", cause, block.origin.span, block.declared_keys()["resilience"].description)

    r = _R_BY_RESILIENCE[block.resilience]
    description = msg("The range of r for the resilience `{resilience}`.", resilience=block.resilience)
    context.defaults["catch_msy.r"] = Default(f"{r.lower:g}..{r.upper:g}", description)
    return r


def _range_of_key(context: Context, block: CatchMsyBlock, name: str, unit: KeyUnit, limits: Limits) -> Range:
    """The range that a key gives. Both its ends must be in `unit` and within `limits`."""
    written = context.block(block)[name]
    rules = Key(msg("A range."), unit=unit, within=limits)
    address = f"catch_msy.{name}"
    with located(block.span_of(name)):
        first, last = _ends_of(written)
        lower = known_value(context.checked(first, rules, address))
        upper = known_value(context.checked(last, rules, address))
        if not lower <= upper:
            raise error("bad-value", msg("this range runs backwards"))
    return Range(lower, upper)


def _ends_of(written: object) -> tuple[Node, Node]:
    """The ends of a closed range. A single number is a range of no width."""
    if isinstance(written, Node):
        return written, written
    if isinstance(written, Interval) and written.first is not None and written.last is not None:
        return written.first, written.last
    raise error("bad-value", msg("{what} is needed here", what=msg("a range such as 0.1..2")))
