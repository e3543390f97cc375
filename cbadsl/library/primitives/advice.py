"""Equilibria, equations to solve, random numbers, and values that only a finished fit can give."""

from __future__ import annotations

from typing import Any

from cbadsl.dimensions import Dimension, Role, ordered
from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.functions import Arg, Closure, Site
from cbadsl.graph.arithmetic import apply, require_plain
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import draw, given, labels
from cbadsl.graph.node import Node, unwrapped
from cbadsl.graph.shaping import take, total
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import Message, msg
from cbadsl.library.primitives import dimensions, flag, primitive, word
from cbadsl.library.searches import Function, crossing, highest_point


def _equilibria(site: Site) -> Any:
    if "#equilibria" not in site.evaluator.model:
        raise error("no-equilibrium", msg("this model family has no equilibrium"))
    return site.evaluator.model["#equilibria"]


def _single_f(f: Arg) -> Node:
    with located(f.span):
        require_plain(f.node())
        if f.node().dim("year") or f.node().dim("age"):
            raise error("dimension-mismatch", msg("a single F is needed here"))
    return f.node()


@primitive("per_recruit", msg("A quantity for one recruit, after many years at the constant `f`."))
def per_recruit(site: Site, x: Arg, f: Arg) -> Node:
    return _equilibria(site).per_recruit(x.node(), _single_f(f))


@primitive("equilibrium", msg("A quantity after many years at the constant `f`."))
def equilibrium(site: Site, x: Arg, f: Arg) -> Node:
    return _equilibria(site).total(x.node(), _single_f(f))


def _function(site: Site, written: Arg) -> Function:
    function, evaluator = written.value(), site.evaluator
    if not isinstance(function, Closure) or not function.parameters:
        raise error(
            "not-a-function", msg("the name of a function of one argument is needed here"), written.span
        )
    return lambda x: evaluator.as_node(evaluator.call(function, site.span, **{function.parameters[0]: x}))


def _ends(within: Arg) -> tuple[Node, Node]:
    bounds = within.value()
    if not (isinstance(bounds, Interval) and bounds.first and bounds.last):
        raise error(
            "bad-value", msg("{what} is needed here", what=msg("a range such as 0.1..2")), within.span
        )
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
    how: dict[str, Any] = {"falling": flag(falling), "or_passes": flag(or_passes)}
    return crossing(_function(site, achieved), equals.node(), *_ends(within), **how)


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
    years = series.dim("year")
    if years is None or series.varies_with & {"draw", "ahead"}:
        raise error("dimension-mismatch", msg("a series over fitted years is needed here"), x.span)
    choices = Dimension("choice", Role.AUXILIARY, tuple(range(len(years))))
    drawn = draw("uniform", (site.evaluator.axes.year,), span=site.span) * len(years) - labels(choices)
    chosen = apply("and", apply(">=", drawn, 0), apply("<", drawn, 1))
    return total(take(series, years, choices) * chosen, choices)


def _random(distribution: str, doc: Message) -> None:
    def run(site: Site, over: Arg | None = None) -> Node:
        return draw(distribution, ordered(dimensions(site, over)) if over else (), span=site.span)

    primitive(f"random_{distribution}", doc)(run)


_random("normal", msg("A standard normal number for each replicate, and for each label of `over`."))
_random("uniform", msg("A number from 0 to 1 for each replicate, and for each label of `over`."))


def _after_fit(site: Site, kind: str, x: Arg, **attrs: Any) -> Node:
    node, found = x.node(), site.evaluator.found.givens
    key = f"{kind}({x.span.text if x.span else ''})"
    key += f" #{len(found) + 1}" if any(other.attrs["key"] == key for other in found) else ""
    found.append(
        given(key, node.dims, node.unit, kind=kind, of=node, span=site.span, written=x.written, **attrs)
    )
    return found[-1]


@primitive(
    "se",
    msg(
        "The standard error of a fitted quantity: by the delta method, or `using` the `bootstrap` or the `posterior`."
    ),
)
def se(site: Site, x: Arg, *, using: Arg | None = None) -> Node:
    if x.node().varies_with & {"draw", "ahead", "given"} or x.node().unknowns:
        raise error("misplaced", msg("only a fitted quantity has a standard error"), x.span)
    return _after_fit(site, "se", x, using=word(using, "bootstrap", "posterior") if using else None)


@primitive("projected_mean", msg("The mean over the replicates of a projection at the constant `f`."))
def projected_mean(site: Site, x: Arg, *, f: Arg | None = None, projection: Arg | None = None) -> Node:
    if "ahead" not in x.node().varies_with:
        hint = msg("name a projected year, as in `ssb[last_year + 1]`")
        raise error("bad-value", msg("nothing here is projected"), x.span, hint)
    label = None
    if projection:
        if not isinstance(projection.written, s.Name):
            raise error("bad-value", msg("{what} is needed here", what=msg("a name")), projection.span)
        label = projection.written.name
    return _after_fit(site, "projected", x, f=_single_f(f) if f else None, projection=label)


@primitive("probability", msg("The share of a projection's replicates in which a condition holds."))
def probability(site: Site, condition: Arg, *, f: Arg | None = None, projection: Arg | None = None) -> Node:
    test = ELEMENTWISE.get(unwrapped(condition.node()).op)
    if test is None or not test.is_condition:
        raise error("bad-value", msg("{what} is needed here", what=msg("a comparison")), condition.span)
    share = projected_mean(site, condition, f=f, projection=projection)
    share.attrs["is_probability"] = True
    return share
