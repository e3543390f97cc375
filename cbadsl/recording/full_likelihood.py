"""The whole likelihood of a fit, for comparisons by AIC.

An objective may leave out constants, and may be the density of logarithms. Here each of the library's
distributions has both put right, so that runs with the same data can be compared whatever their distributions.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Named, Node, Take, Varying, postorder, through_forwards
from cbadsl.graph.rewriting import depends_on
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg
from cbadsl.library import library_functions
from cbadsl.model.model import Model
from cbadsl.population.term import Term
from cbadsl.recording.encoding import values_of
from cbadsl.recording.flat_effects import flat_elements
from cbadsl.results.fit import FullLikelihood

# The names that hold the width of each distribution of errors. One after another is a name within the first.
_WIDTHS = {
    "normal": ("sd",),
    "lognormal": ("sd",),
    "lognormal_index": ("sigma",),
    "autocorrelated": ("new_sd",),
    "multivariate_normal": ("errors", "new_sd"),
    "multivariate_lognormal": ("errors", "new_sd"),
    "student_t": ("scale",),
    "log_student_t": ("scale",),
}
_OF_COUNTS = ("multinomial", "dirichlet_multinomial")
_OF_SHARES = ("logistic_normal", "additive_logistic_normal")
# A penalty on catch that was not taken counts for nothing while it is under this.
_NIL_PENALTY = 1e-3

_ln_gamma = np.vectorize(math.lgamma, otypes=[float])

# Gives one of a distribution's names in each cell that was observed.
Field = Callable[[str], np.ndarray]


def describe_likelihood(fitted: Fitted) -> FullLikelihood | None:
    """The likelihood, or why the objective is not one; None unless a fit to observations converged."""
    model = fitted.model
    fit = fitted.fit
    if fit is None or not fit.converged or not model.observed_nodes:
        return None
    values = dict(zip(model.terms, fit.components, strict=True))
    obstacle = next(_obstacles(model, values), None)
    if obstacle is not None:
        return FullLikelihood(obstacle=obstacle)

    terms = [term for term in model.terms.values() if term.observed is not None and not _has_weight(term, 0)]
    needed = {term: _needed(term) for term in terms}
    found = values_of(fitted, {node: None for nodes in needed.values() for node in nodes.values()})
    total = fit.objective
    data = {}
    for term, nodes in needed.items():
        field = _in_observed_cells(term, nodes, found)
        with np.errstate(all="ignore"):
            total += _whole(term, field) - values[term.name]
        data[term.name] = _fingerprint(term, field)

    return FullLikelihood(
        value=total,
        parameters=_estimated_count(model) + _closed_form_count(terms),
        data=data,
        flat=_flat(fitted) if model.random_nodes else [],
    )


def _flat(fitted: Fitted) -> list[str]:
    """The random effects that have no density, each on the scale on which it is flat."""
    names = []
    for node in fitted.model.random_nodes:
        parameter = node.parameter
        for address in parameter.element_addresses:
            names.append(
                f"ln({address})" if parameter.logarithmic else f"{address} {parameter.display_unit}".strip()
            )
    return list(compress(names, flat_elements(fitted)))


def _distribution(term: Term) -> str:
    written = term.written
    return (
        written.function.name if isinstance(written, s.Call) and isinstance(written.function, s.Name) else ""
    )


def _has_weight(term: Term, weight: float) -> bool:
    if term.weight is None:
        return weight == 1
    return term.weight.is_constant and bool((start_value(term.weight) == weight).all())


def _is_set(term: Term, name: str) -> bool:
    """Whether one of the distribution's arguments is true, or is a number other than 0."""
    node = term.fields.node_or_none(name)
    return node is not None and (not node.is_constant or bool(np.nan_to_num(start_value(node)).any()))


def _obstacles(model: Model, values: dict[str, float]) -> Iterator[Message]:
    """Each reason why the objective is not minus a log likelihood, up to a constant that can be worked out."""
    library = library_functions()
    own = {one.name.name for one in model.found.functions if library.get(one.name.name) is not one}
    random = {node.parameter.address for node in model.random_nodes}
    for name, term in model.terms.items():
        distribution = _distribution(term)
        if _has_weight(term, 0) or (term.is_shortfall and values[name] < _NIL_PENALTY):
            continue
        if term.observed is None and term.prior_of not in random:
            yield msg(
                "`{name}` is a prior or a penalty, so the number of free parameters is not defined", name=name
            )
        elif not _has_weight(term, 1):
            yield msg("`{name}` has a `weight`, so it is not a likelihood", name=name)
        elif distribution in own or not _is_whole(term):
            yield msg("the whole density of `{name}` is not known", name=name)
        elif term.observed is not None and _reuses_its_data(term):
            yield msg("the prediction or the spread of `{name}` uses its own observations", name=name)


def _is_whole(term: Term) -> bool:
    """Whether all that the term leaves out is constant, and is known."""
    distribution = _distribution(term)
    if term.observed is None:
        keeps_spread = "log_sd" not in term.fields or _is_set(term, "log_sd")
        return _is_set(term, "constants") and keeps_spread
    if distribution in _WIDTHS:
        is_fixed = not _width(term).varies_with & {Varying.ESTIMATE, Varying.STATE}
        return is_fixed or "log_sd" not in term.fields or _is_set(term, "log_sd")
    if distribution in _OF_COUNTS:
        return term.fields.node("size").is_constant
    if distribution == "logistic_normal":
        return not _is_set(term, "add")
    return distribution in _OF_SHARES


def _width(term: Term) -> Node:
    first, *inner = _WIDTHS[_distribution(term)]
    node = term.fields.node(first)
    for name in inner:
        assert node.fields is not None
        node = node.fields.node(name)
    return node


def _reuses_its_data(term: Term) -> bool:
    """Whether the observations are on both sides, as in a `cv` of a normal or the analyst's own closed-form q."""
    assert term.observed is not None
    if _distribution(term) == "normal" and depends_on(_width(term), term.observed):
        return True
    data = term.data
    while isinstance(data.operation, Take):
        data = data.args[0]
    expected = term.fields.node("expected")
    # A part of a table may well be predicted from another part, so only a whole series counts.
    is_a_series = isinstance(data.operation, Named) and len(data.dims) == len(term.observed.dims)
    return is_a_series and data in postorder([expected], through_forwards)


def _needed(term: Term) -> dict[str, Node]:
    """The values from which a term's whole density follows."""
    assert term.observed is not None
    distribution = _distribution(term)
    nodes = {"width": _width(term)} if distribution in _WIDTHS else {}
    names = {
        "multinomial": ("shown", "fitted", "size"),
        "dirichlet_multinomial": ("shown", "kernel", "size"),
        "logistic_normal": ("shown", "residual", "sigma", "classes"),
        "additive_logistic_normal": ("shown", "residual", "sigma", "is_oldest"),
    }.get(distribution, ("residual", "df"))
    nodes |= {name: term.fields.node(name) for name in names if name in term.fields}
    return {name: broadcast(node, term.observed.dims) for name, node in nodes.items()}


def _in_observed_cells(term: Term, nodes: dict[str, Node], found: dict[Node, np.ndarray]) -> Field:
    is_observed = ~np.isnan(term.values)
    return lambda name: np.broadcast_to(found[nodes[name]], is_observed.shape)[is_observed]


def _whole(term: Term, field: Field) -> float:
    """Minus the log density of the observations themselves, in base units; of a composition, of its counts or shares."""
    distribution = _distribution(term)
    if distribution in _OF_COUNTS:
        shown = field("shown")
        size = field("size")
        orderings = _ln_gamma(size * shown + 1) - shown * _ln_gamma(size + 1)
        if distribution == "dirichlet_multinomial":
            return float((field("kernel") + orderings).sum())
        return float((orderings - size * shown * np.log(np.maximum(field("fitted"), 1e-300))).sum())

    squares = field("residual") ** 2
    if distribution in _OF_SHARES:
        shown = field("shown")
        of_an_error = np.log(field("sigma") * math.sqrt(2 * math.pi))
        if distribution == "logistic_normal":
            classes = field("classes")
            cells = squares / 2 + (of_an_error * (classes - 1) + np.log(classes) / 2) / classes
        else:
            cells = (squares / 2 + of_an_error) * (1 - field("is_oldest"))
        return float((cells + np.log(shown))[shown > 0].sum())

    if "df" in term.fields:
        df = field("df")
        height = _ln_gamma(df / 2) - _ln_gamma((df + 1) / 2) + np.log(df * math.pi) / 2
        cells = (df + 1) / 2 * np.log1p(squares / df) + height
    else:
        cells = squares / 2 + math.log(2 * math.pi) / 2
    if "log" in distribution:
        cells = cells + np.log(term.values[~np.isnan(term.values)])
    return float((cells + np.log(field("width"))).sum())


def _fingerprint(term: Term, field: Field) -> str:
    """A short code that two components share only if they have the same observations, in the same cells."""
    assert term.observed is not None
    distribution = _distribution(term)
    is_observed = ~np.isnan(term.values)
    kind, values = "values", term.values[is_observed]
    if distribution in _OF_COUNTS:
        kind, values = "counts", field("shown") * field("size")
    elif distribution in _OF_SHARES:
        kind, values = "shares", field("shown")
    labels = [list(dim.labels) for dim in term.observed.dims]
    # Single precision hides the rounding of a change of unit.
    content = repr((kind, labels)).encode() + is_observed.tobytes() + values.astype("<f4").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _estimated_count(model: Model) -> int:
    """The fixed effects that are free to move. A fixed sum takes one away."""
    count = 0
    for node in model.fixed_nodes:
        parameter = node.parameter
        free = int((parameter.lower < parameter.upper).sum())
        count += max(free - (parameter.total is not None), 0)
    return count


def _closed_form_count(terms: list[Term]) -> int:
    """The catchabilities and spreads that take their best values in closed form."""
    count = 0
    for term in terms:
        assert term.observed is not None
        for name in ("q", "sigma"):
            node = term.fields.node_or_none(name)
            is_stated = name == "sigma" and _is_set(term, "sd")
            if node is not None and not is_stated and depends_on(node, term.observed):
                count += math.prod(node.shape)
    return count
