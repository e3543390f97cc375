"""Equilibria, equations to solve, random numbers, and values that only a finished fit can give."""

from __future__ import annotations

from typing import Literal

from cbadsl.dimensions import Dimension, Role, ordered
from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.functions import Arg, Closure
from cbadsl.elaboration.interface import Site
from cbadsl.elaboration.supplies import EquilibriumValues
from cbadsl.graph.arithmetic import apply, require_plain
from cbadsl.graph.leaves import draw, labels
from cbadsl.graph.node import Distribution, Given, Node, ProjectedMeanOf, StandardErrorOf, Varying, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import take, total
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import Message, msg
from cbadsl.library.primitives import dimensions, flag, needs, primitive, word
from cbadsl.library.searches import Function, crossing, highest_point


def _equilibria(site: Site) -> EquilibriumValues:
    equilibria = site.evaluator.supplies.equilibria
    if equilibria is None:
        raise error("no-equilibrium", msg("this model family has no equilibrium"))
    return equilibria


def _single_f(f: Arg) -> Node:
    """An F that is the same for every year and for all of the stock."""
    node = f.node()
    with located(f.span):
        require_plain(node)
        if any(dim.role not in (Role.SEASON, Role.AUXILIARY) for dim in node.dims):
            raise error("dimension-mismatch", msg("a single F is needed here"))
    return node


@primitive("per_recruit", msg("A quantity for one recruit, after many years at the constant `f`."))
def per_recruit(site: Site, x: Arg, f: Arg) -> Node:
    return _equilibria(site).per_recruit(x.node(), _single_f(f))


@primitive("equilibrium", msg("A quantity after many years at the constant `f`."))
def equilibrium(site: Site, x: Arg, f: Arg) -> Node:
    return _equilibria(site).total(x.node(), _single_f(f))


def _function(site: Site, written: Arg) -> Function:
    """An argument that names a function of the language, as a Python function of one node."""
    function = written.value()
    if not isinstance(function, Closure) or not function.parameters:
        cause = msg("the name of a function of one argument is needed here")
        raise error("not-a-function", cause, written.span)
    parameter = function.parameters[0]

    def at(x: Node) -> Node:
        result = site.evaluator.call(function, site.span, **{parameter: x})
        return site.evaluator.as_node(result)

    return at


def _ends(within: Arg) -> tuple[Node, Node]:
    """The lower and the upper end of a search."""
    bounds = within.value()
    if not (isinstance(bounds, Interval) and bounds.first and bounds.last):
        raise needs(msg("a range such as 0.1..2"), within.span)
    return bounds.first, bounds.last


@primitive(
    "solve",
    msg(
        "The least value `within` a range at which a function of one argument reaches `equals`. The function "
        "must rise to it, unless `falling = true`. With `or_passes = true`, a jump across it is a solution."
    ),
)
def solve(
    site: Site,
    achieved: Arg,
    equals: Arg,
    within: Arg,
    *,
    falling: Arg | None = None,
    or_passes: Arg | None = None,
) -> Node:
    is_falling = flag(falling)
    may_jump = flag(or_passes)
    function = _function(site, achieved)
    return crossing(function, equals.node(), *_ends(within), falling=is_falling, or_passes=may_jump)


@primitive(
    "maximise", msg("The least value `within` a range at which a function of one argument has a peak.")
)
def maximise(site: Site, curve: Arg, within: Arg) -> Node:
    return highest_point(_function(site, curve), *_ends(within), span=site.span)


@primitive("_peak", msg("As `maximise`, but the end of the range if there is no peak."))
def peak_or_end(site: Site, curve: Arg, within: Arg) -> Node:
    return highest_point(_function(site, curve), *_ends(within), searched=False)


@primitive("resampled", msg("Each year, one of the values of the series `x`, drawn with replacement."))
def resampled(site: Site, x: Arg) -> Node:
    series = x.node()
    years = series.dim(Role.YEAR)
    if years is None or series.varies_with & {Varying.DRAW, Varying.AHEAD}:
        raise error("dimension-mismatch", msg("a series over fitted years is needed here"), x.span)
    # A uniform number from 0 to n chooses the value whose position is its whole part.
    choices = Dimension("choice", Role.AUXILIARY, tuple(range(len(years))))
    uniform = draw("uniform", (site.evaluator.axes.year,), span=site.span)
    past_choice = uniform * len(years) - labels(choices)
    is_reached = apply(Operator.GREATER_OR_EQUAL, past_choice, 0)
    is_chosen = apply(Operator.AND, is_reached, apply(Operator.LESS, past_choice, 1))
    return total(take(series, years, choices) * is_chosen, choices)


def _random(distribution: Distribution, doc: Message) -> None:
    def run(site: Site, over: Arg | None = None) -> Node:
        dims = dimensions(site, over) if over else []
        return draw(distribution, ordered(dims), span=site.span)

    primitive(f"random_{distribution}", doc)(run)


_random("normal", msg("A standard normal number for each replicate, and for each label of `over`."))
_random("uniform", msg("A number from 0 to 1 for each replicate, and for each label of `over`."))


def _after_fit(site: Site, key: str, request: StandardErrorOf | ProjectedMeanOf) -> Node:
    """A value that the run supplies once the fit is done. Its key is numbered if another has the same."""
    givens = site.evaluator.found.givens
    taken = [other.operation.key for other in givens if isinstance(other.operation, Given)]
    if key in taken:
        key += f" #{len(givens) + 1}"
    node = Node(Given(key, request), (), request.of.dims, request.of.unit)
    givens.append(node)
    return node


@primitive(
    "se",
    msg(
        "The standard error of a fitted quantity: by the delta method, or `using` the `bootstrap` or the `posterior`."
    ),
)
def se(site: Site, x: Arg, *, using: Arg | None = None) -> Node:
    node = x.node()
    if node.varies_with & {Varying.DRAW, Varying.AHEAD, Varying.GIVEN} or node.unknowns:
        raise error("misplaced", msg("only a fitted quantity has a standard error"), x.span)
    source: Literal["bootstrap", "posterior"] | None = None
    if using:
        source = "bootstrap" if word(using, "bootstrap", "posterior") == "bootstrap" else "posterior"
    return _after_fit(site, f"se({x.text})", StandardErrorOf(node, site.span, source))


@primitive("projected_mean", msg("The mean over the replicates of a projection at the constant `f`."))
def projected_mean(site: Site, x: Arg, *, f: Arg | None = None, projection: Arg | None = None) -> Node:
    return _over_replicates(site, x, f, projection, is_probability=False)


@primitive("probability", msg("The share of a projection's replicates in which a condition holds."))
def probability(site: Site, condition: Arg, *, f: Arg | None = None, projection: Arg | None = None) -> Node:
    operator = unwrapped(condition.node()).operator
    if operator is None or not operator.is_condition:
        raise needs(msg("a comparison"), condition.span)
    return _over_replicates(site, condition, f, projection, is_probability=True)


def _over_replicates(
    site: Site, x: Arg, f: Arg | None, projection: Arg | None, *, is_probability: bool
) -> Node:
    """The mean of a projected quantity. That of a condition is its probability."""
    if Varying.AHEAD not in x.node().varies_with:
        hint = msg("name a projected year, as in `ssb[last_year + 1]`")
        raise error("bad-value", msg("nothing here is projected"), x.span, hint)
    label = None
    if projection:
        if not isinstance(projection.written, s.Name):
            raise needs(msg("a name"), projection.span)
        label = projection.written.name
    request = ProjectedMeanOf(
        of=x.node(),
        span=site.span,
        written=x.written,
        f=_single_f(f) if f else None,
        projection=label,
        is_probability=is_probability,
    )
    return _after_fit(site, f"projected({x.text})", request)
