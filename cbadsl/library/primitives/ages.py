"""What the library's functions of age cannot say in the language."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.dimensions import TRUE_AGE, Dimension, Dimensions, Role, within_a_sample
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph.arithmetic import require_plain
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast, common_dims, pick
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.primitives import primitive


@primitive(
    "ageing_error",
    msg(
        "A matrix for `as_read`, from readings that are normal about the true age with standard deviation "
        "`sd` and rounded. Readings beyond the first or last age count as that age. `mean` is the mean reading "
        "of each age, if readers are biased. Either may vary by year."
    ),
)
def ageing_error(site: Site, sd: Arg, *, mean: Arg | None = None) -> Node:
    ages = site.evaluator.axes.named(Role.AGE.value)
    true_ages = site.evaluator.axes.named(TRUE_AGE)
    with located(sd.span):
        require_plain(sd.node())
        by_age = broadcast(sd.node(), [ages])
        if not by_age.is_constant or by_age.dims[-1] != ages or not np.all(start_value(by_age) >= 0):
            cause = msg("a known standard deviation of 0 or more for each age is needed here")
            raise error("bad-value", cause)
    readings = _known_readings(mean, ages) if mean else labels(ages)
    dims = common_dims([by_age, readings])
    means, sds = (start_value(broadcast(node, dims))[..., None] for node in (readings, by_age))
    edges = np.array([-np.inf, *(np.array(ages.labels[1:]) - 0.5), np.inf])
    # A row for each true age, and a column for each edge between two readings.
    with np.errstate(divide="ignore", invalid="ignore"):
        # A reading with no error that falls on an edge is rounded up.
        scores = np.where((edges == means) & (sds == 0), -np.inf, (edges - means) / sds)
    cumulative = np.vectorize(math.erfc)(-scores / math.sqrt(2)) / 2
    chances = np.diff(cumulative)
    return constant(np.swapaxes(chances, -1, -2), (*dims, true_ages), hint="ageing_error")


def _known_readings(mean: Arg, ages: Dimension) -> Node:
    with located(mean.span):
        require_plain(mean.node())
        readings = broadcast(mean.node(), [ages])
        if (
            not readings.is_constant
            or readings.dims[-1] != ages
            or not np.isfinite(start_value(readings)).all()
        ):
            raise error("bad-value", msg("a known mean reading for each age is needed here"))
    return readings


@primitive("_classes", msg("The dimension over which the shares of a composition run."))
def classes(site: Site, observed: Arg) -> Dimensions:
    return _required_classes(observed.node())


def _required_classes(observed: Node) -> Dimensions:
    found = within_a_sample(observed.dims)
    if not found:
        cause = msg("a composition needs observations by age or by season, and these have neither")
        hint = msg("give all the ages of each sample; for one proportion a year, use `robust_proportion`")
        raise error("dimension-mismatch", cause, None, hint)
    return found


@primitive("_one_for_each_sample", msg("`x` itself, once it is seen not to vary within a sample."))
def one_for_each_sample(site: Site, x: Arg, observed: Arg) -> Node:
    for dim in _required_classes(observed.node()):
        if x.node().dim(dim.name):
            cause = msg("`{name}` may not run over {dimension}", name=x.text, dimension=dim.name)
            raise error("dimension-mismatch", cause)
    return x.node()


@primitive(
    "_per_first_recruit", msg("A quantity for one recruit, at the first year's biology and the F at age `f`.")
)
def per_first_recruit(site: Site, x: Arg, f: Arg) -> Node:
    of_one_recruit = site.evaluator.supplies.per_first_recruit
    if of_one_recruit is None:
        raise error("no-equilibrium", msg("this model family has no equilibrium"))
    require_plain(f.node())
    return of_one_recruit(x.node(), f.node())


@primitive("_per_initial_recruit", msg("A quantity for one recruit, at each fleet's `initial_f`."))
def per_initial_recruit(site: Site, x: Arg) -> Node:
    of_one_recruit = site.evaluator.supplies.per_initial_recruit
    if of_one_recruit is None:
        raise error("no-equilibrium", msg("this model family has no equilibrium"))
    return of_one_recruit(x.node())


@primitive(
    "_with_further_losses", msg("A first year's survival, times what any other loss of the family leaves.")
)
def with_further_losses(site: Site, survival: Arg) -> Node:
    axes = site.evaluator.axes
    if axes.groups or axes.steps:
        cause = msg("this first year cannot allow for sexes, areas, growth patterns or seasonal steps")
        raise error("no-equilibrium", cause, None, msg("use `unfished(…)` or `fished(…)`"))
    further_survival = site.evaluator.supplies.further_survival
    node = survival.node()
    if further_survival is None:
        return node
    for share in further_survival():
        node = node * pick(share, Role.YEAR, axes.year.first)
    return node
