"""What cannot be done with a model that has random effects."""

from __future__ import annotations

from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

# The name of the part of the objective that the Laplace approximation adds to the model's terms.
INTEGRAL = "random_effects.integral"

# The random effects take up a part of each residual, so sample sizes that were tuned to those would be too large.
_REFUSED = frozenset({"reweighting"})
# The residuals at the mode are not independent, so these tests of them are left out of the results.
LEFT_OUT = frozenset({"runs_tests"})


def is_left_out(model: Model, section: str) -> bool:
    """Whether a section of the results, which no file asks for, would mislead for this model."""
    return section in LEFT_OUT and bool(model.random_nodes)


def refuse_blocks(model: Model) -> None:
    """Refuses the blocks of a file that cannot stand beside its random effects."""
    refused = [block.kind for block in model.spec.blocks if block.kind in _REFUSED]
    if not refused or not model.random_nodes:
        return
    first = model.random_nodes[0].parameter
    cause = msg(
        "`{feature}` cannot be used with random effects, such as `{name}`",
        feature=refused[0],
        name=first.address,
    )
    hint = msg("leave it out, or take `random = true` from the estimates and fix their standard deviations")
    raise error("random-effects", cause, first.span, hint)
