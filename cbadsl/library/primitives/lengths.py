"""What the library's functions of lengths, groups and seasons cannot say in the language."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import LENGTH_NAME, Dimension, Dimensions, Role, classes_of, within_a_sample
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.supplies import LengthsAtAge
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, needs_no_unit, require_plain, where
from cbadsl.graph.leaves import constant, marked
from cbadsl.graph.node import Named, Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import LENGTH
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library import samples
from cbadsl.library.primitives import needs, primitive
from cbadsl.library.primitives.mathematics import presence
from cbadsl.spec.meanings import Meaning


@primitive("whole_stock", msg("The sum over sexes, areas and growth patterns, where the stock has them."))
def whole_stock(site: Site, x: Arg) -> Node:
    node = x.node()
    return shaping.total(node, *(dim for dim in node.dims if dim.role is Role.GROUP))


@primitive("_in_each_group", msg("`x`, repeated for each sex, area and growth pattern that it lacks."))
def in_each_group(site: Site, x: Arg) -> Node:
    node = x.node()
    return shaping.broadcast(node, [dim for dim in site.evaluator.axes.groups if not node.dim(dim.name)])


@primitive("whole_year", msg("The sum over the seasons, where they are steps of the stock."))
def whole_year(site: Site, x: Arg) -> Node:
    node = x.node()
    return shaping.total(node, *(dim for dim in site.evaluator.axes.steps if node.dim(dim.name)))


@primitive(
    "age_length_key",
    msg(
        "The share of the fish of each age that are in each length bin, when the share `at` of the year has "
        "passed. `.mean` and `.sd` are those of length at age."
    ),
)
def age_length_key(site: Site, at: Arg | None = None) -> Node:
    return _lengths(site).key(_time(at))


@primitive(
    "mean_at_age",
    msg("The mean at each age of a value by length, when the share `at` of the year has passed."),
)
def mean_at_age(site: Site, x: Arg, at: Arg | None = None) -> Node:
    return _lengths(site).mean_at_age(x.node(), _time(at))


def _lengths(site: Site) -> LengthsAtAge:
    lengths = site.evaluator.supplies.lengths
    if lengths is None:
        cause = msg("the `stock` block declares no dimension `{name}`", name="length")
        raise error("unknown-dimension", cause)
    return lengths


def _time(at: Arg | None) -> Node:
    if at is None:
        return constant(0.0)
    with located(at.span):
        require_plain(at.node())
        check_range(at.node(), -0.1, 1, "at")
    return at.node()


@primitive(
    "binned",
    msg(
        "Fish in the age or length bins of the data `like`, and summed over the sexes, areas and seasons that "
        "those lack. Each bin runs up to the next, and the first and last take the whole tails."
    ),
)
def binned(site: Site, x: Arg, like: Arg) -> Node:
    data = like.node()
    classes = _classes_of_table(like)
    if x.node().dim(classes.name) is None:
        raise error(
            "dimension-mismatch", msg("this value does not run over {name}", name=classes.name), x.span
        )
    bins = samples.bins_of(data, classes)
    if not bins.labels:
        raise error("missing-value", msg("there is no observation here within the model's years"), like.span)
    in_bins = samples.binned(samples.summed_like(x.node(), data, site.evaluator.axes), bins)
    meaning = Meaning.POOLED_AGES if classes.role is Role.AGE else Meaning.WIDER_BINS
    return marked(in_bins, Named("binned", meaning=meaning, is_local=True))


@primitive(
    "in_bins_of",
    msg(
        "At each length, the fish from that lower edge up to `width` further: for ages at length, or numbers at "
        "length, whose bins are wider than the model's."
    ),
)
def in_bins_of(site: Site, x: Arg, width: Arg) -> Node:
    lengths = site.evaluator.axes.named(LENGTH_NAME)
    bins = site.evaluator.axes.length_bins
    if bins is None or x.node().dim(lengths.name) != lengths:
        raise error(
            "dimension-mismatch", msg("this value does not run over {name}", name=lengths.name), x.span
        )
    span = width.node()
    if span.unit != LENGTH or not span.is_constant or span.dims or not start_value(span) > 0:
        raise needs(msg("a length"), width.span)
    in_bins = samples.in_wider_bins(x.node(), lengths, float(start_value(span)) / bins.centimetres)
    return marked(in_bins, Named("in_wider_bins", meaning=Meaning.WIDER_BINS, is_local=True))


@primitive(
    "with_zeros",
    msg(
        "Samples by age or length, with 0 in each class that a sample's rows leave out. A year with no rows "
        "stays missing."
    ),
)
def with_zeros(site: Site, x: Arg) -> Node:
    data = x.node()
    classes = _classes_of_table(x)
    # A length that no sample has may lie inside a wider bin, so it stays missing.
    filled = classes if classes.role is Role.AGE else samples.bins_of(data, classes)
    is_class = constant([label in filled.labels for label in classes.labels], (classes,), hint="is_class")
    is_sampled = shaping.total(presence(data), *within_a_sample(data.dims)) * is_class
    # Where there is no sample, the table's own missing cells are kept, so that a message can name them.
    return where(apply(Operator.OR, presence(data), apply(Operator.NOT, is_sampled)), data, 0)


def _classes_of_table(table: Arg) -> Dimension:
    data = table.node()
    classes = classes_of(data.dims)
    if not has_start_value(data) or classes is None or classes.role not in (Role.AGE, Role.SIZE):
        raise needs(msg("a table by age or by length"), table.span)
    return classes


@primitive("_as_compared", msg("One side of a composition, with its tails folded and a constant added."))
def as_compared(site: Site, x: Arg, observed: Arg, tails: Arg, add: Arg) -> Node:
    share = tails.node()
    is_one_share = share.is_constant and not share.dims and not start_value(share) >= 0.5
    if not is_one_share or start_value(share) < 0:
        raise error("bad-value", msg("`tails` must be one share, from 0 to under 50%"))
    folds = not np.isnan(start_value(share))
    adds = not needs_no_unit(add.node())
    if not (folds or adds) or classes_of(observed.node().dims) is None:
        return x.node()
    check_range(add.node(), 0, 1, "add")
    most = float(start_value(share)) if folds else None
    return samples.as_compared(x.node(), observed.node(), most, add.node() if adds else None)


@primitive("_has_ages", msg("`true` if the value runs over age."))
def has_ages(site: Site, x: Arg) -> Node:
    return constant(x.node().dim(Role.AGE) is not None)


@primitive("_ages_and_lengths", msg("The dimensions along which a selectivity runs."))
def ages_and_lengths(site: Site, x: Arg) -> Dimensions:
    own = tuple(dim for dim in x.node().dims if dim.role in (Role.AGE, Role.SIZE))
    return own or (site.evaluator.axes.named(Role.AGE.value),)
