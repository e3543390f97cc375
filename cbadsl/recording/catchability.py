"""Each index's catchability and standard deviation. Those found in closed form are no parameters of the fit."""

from __future__ import annotations

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node
from cbadsl.recording.encoding import number_or_array, shown, shown_unit, values_of
from cbadsl.results.fit import Catchability


def catchabilities(fitted: Fitted) -> dict[str, Catchability]:
    """The catchability of each likelihood component that has one."""
    qs: dict[str, Node] = {}
    sigmas: dict[str, Node] = {}
    for name, term in fitted.model.terms.items():
        q = term.fields.node_or_none("q")
        sigma = term.fields.node_or_none("sigma")
        if term.observed is None or q is None:
            continue
        qs[name] = q
        # A sigma that varies among the observations is left out.
        if sigma is not None and not sigma.dims:
            sigmas[name] = sigma

    values = values_of(fitted, [*qs.values(), *sigmas.values()])
    sigma_values = {name: float(shown(fitted, node, values[node])) for name, node in sigmas.items()}
    described = {}
    for name, q in qs.items():
        described[name] = Catchability(
            q=number_or_array(fitted, q, values[q]),
            unit=shown_unit(fitted, q),
            sigma=sigma_values.get(name),
        )
    return described
