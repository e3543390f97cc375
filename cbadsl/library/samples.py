"""Puts the model's fish into the classes in which they were sampled."""

from __future__ import annotations

from itertools import compress, groupby

import numpy as np

from cbadsl.dimensions import Dimension, Role, classes_of, within_a_sample
from cbadsl.elaboration.axes import Axes
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import axis_of, start_value


def summed_like(fish: Node, data: Node, axes: Axes) -> Node:
    """The fish of all the sexes, areas, growth patterns and seasonal steps that the data do not tell apart."""
    for whole in (*axes.groups, *axes.steps):
        own = fish.dim(whole.name)
        if own is not None and data.dim(whole.name) is None:
            fish = shaping.total(fish, own)
    return fish


def bins_of(data: Node, classes: Dimension) -> Dimension:
    """The classes in which the data have any value. Each is the lower edge of one of their bins."""
    is_present = np.moveaxis(~np.isnan(start_value(data)), axis_of(data.dims, classes.name), 0)
    return classes.only(compress(classes.labels, is_present.reshape(len(classes), -1).any(axis=1)))


def binned(fish: Node, bins: Dimension) -> Node:
    """The fish in wider bins. Each runs up to the next, and the first and the last take the whole tails."""
    fine = fish.required_dim(bins.name)
    if fine == bins:
        return fish
    lacking = fine.lacks(bins.labels)
    if lacking:
        raise shaping.lacks_labels(fine, lacking)
    starts = [0, *fine.positions(bins.labels[1:])]
    ends = [*starts[1:], len(fine)]
    held = {
        label: fine.labels[start:end] for label, start, end in zip(bins.labels, starts, ends, strict=True)
    }

    parts = []
    for is_unchanged, labels in groupby(held, lambda label: len(held[label]) == 1):
        if is_unchanged:
            parts.append(shaping.narrow(fish, fine.only(labels)))
            continue
        for label in labels:
            parts.append(shaping.broadcast(shaping.total(fish, fine.only(held[label])), [fine.only([label])]))
    return shaping.concat(parts, fine.name, fish.unit)


def in_wider_bins(fish: Node, lengths: Dimension, width: float) -> Node:
    """At each length, the fish of the bins whose middles lie within `width` above its lower edge."""
    lower, upper = np.transpose(np.array(lengths.edges))
    above = (lower + upper) / 2 - lower[:, None]
    own_bins = Dimension("bin", Role.AUXILIARY, lengths.labels)
    is_inside = constant((above > 0) & (above < width), (lengths, own_bins), hint="in_wider_bin")
    return shaping.total(shaping.take(fish, lengths, own_bins) * is_inside, own_bins)


def as_sampled(expected: Node, observed: Node, axes: Axes) -> Node:
    """The fish that a composition is drawn from, in its own groups and length bins."""
    expected = summed_like(expected, observed, axes)
    classes = classes_of(observed.dims)
    if axes.length_bins and classes and classes.role is Role.SIZE and expected.dim(classes.name):
        return binned(expected, classes)
    return expected


def as_compared(fish: Node, observed: Node, tails: float | None, add: Node | None) -> Node:
    """One side of a composition, with each sample's tails folded and then a constant added to each share left."""
    classes = classes_of(observed.dims)
    assert classes is not None
    is_kept = constant(1.0)
    if tails is not None:
        fish, is_kept = _folded(fish, observed, classes, tails)
    if add is None:
        return fish
    return in_unit(fish / shaping.total(fish, *within_a_sample(observed.dims)), PLAIN) + add * is_kept


def _folded(fish: Node, observed: Node, classes: Dimension, tails: float) -> tuple[Node, Node]:
    """The fish with each tail in the last class that is kept, and 1 in each class that is kept."""
    axis = axis_of(observed.dims, classes.name)
    lower, upper = _tails(observed, axis, tails)
    is_kept = ~(lower | upper)
    is_first = is_kept & (np.cumsum(is_kept, axis) == 1)
    is_last = is_kept & (np.cumsum(is_kept, axis) == is_kept.sum(axis, keepdims=True))

    def mask(cells: np.ndarray, hint: str) -> Node:
        return constant(cells, observed.dims, hint=hint)

    kept = mask(is_kept, "kept_classes")
    below = shaping.total(fish * mask(lower, "lower_tail"), classes) * mask(is_first, "first_class")
    above = shaping.total(fish * mask(upper, "upper_tail"), classes) * mask(is_last, "last_class")
    return fish * kept + below + above, kept


def _tails(observed: Node, axis: int, most: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells of each lower and upper tail that holds no more than the share `most` of its sample."""
    counts = np.nan_to_num(start_value(observed))
    sample_axes = tuple(axis_of(observed.dims, dim.name) for dim in within_a_sample(observed.dims))
    limit = most * counts.sum(axis=sample_axes, keepdims=True)
    lower = np.cumsum(counts, axis) <= limit
    upper = np.flip(np.cumsum(np.flip(counts, axis), axis), axis) <= limit
    # Folding must leave a shape to fit, so a sex with hardly any fish keeps all its classes.
    has_shape = ((counts > 0).sum(axis, keepdims=True) > 1) & (~(lower | upper)).any(axis, keepdims=True)
    return lower & has_shape, upper & has_shape
