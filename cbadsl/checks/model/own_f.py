"""Refuses a selectivity that would undo every change in its fleet's F."""

from __future__ import annotations

from cbadsl.graph.node import unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model


def refuse_selectivity_over_own_f(model: Model) -> None:
    """Equilibria and projections replace a fleet's F wherever it is read, so F times `f_at_age / F` never moves."""
    changes_f = model.projections or (model.equilibria is not None and model.equilibria.is_used)
    if model.dynamics is None or not changes_f:
        return
    for name, fleet in model.dynamics.named_fleets.items():
        selectivity = fleet.node("selectivity")
        quotient = unwrapped(selectivity)
        if quotient.operator is not Operator.DIVIDE:
            continue
        above, beneath = quotient.args
        f = fleet.node("f")
        if unwrapped(beneath) is unwrapped(f) and depends_on(beneath, f) and not depends_on(above, f):
            cause = msg(
                "the selectivity of `{name}` is divided by its own `f`, so no other F would change its catch",
                name=name,
            )
            hint = msg(
                "name the mean F with `let fbar = …`, and write `f = fbar` and `selectivity = … / fbar`"
            )
            raise error("bad-value", cause, selectivity.span, hint)
