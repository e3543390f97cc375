"""A composition as rows: one for each sample, with a column for each class of each sex."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.dimensions import Dimension, Dimensions, Role, within_a_sample


class SampleRows:
    """Lays arrays over a composition's dimensions out with each sample's cells on the last axis."""

    def __init__(self, dims: Dimensions) -> None:
        self._within = within_a_sample(dims) or dims[-1:]
        self._dims = dims
        self._shape = tuple(map(len, dims))
        # Counted from the end, so that axes of replicates may come first.
        self._axes = [dims.index(dim) - len(dims) for dim in self._within]
        self._last_axes = list(range(-len(self._axes), 0))

    def of(self, values: np.ndarray | float) -> np.ndarray:
        moved = np.moveaxis(np.broadcast_to(values, self._shape), self._axes, self._last_axes)
        return moved.reshape(*moved.shape[: -len(self._axes)], -1)

    def as_table(self, rows: np.ndarray) -> np.ndarray:
        """The reverse of `of`."""
        split = rows.reshape(*rows.shape[:-1], *map(len, self._within))
        return np.moveaxis(split, self._last_axes, self._axes)

    @property
    def is_ages_at_length(self) -> bool:
        return {Role.AGE, Role.SIZE} <= {dim.role for dim in self._dims}

    @property
    def occasions(self) -> np.ndarray:
        """A number for each sample. Ages at each length share that of their year, since they were taken together."""
        apart = [dim for dim in self._dims if dim not in self._within]
        if self.is_ages_at_length:
            apart = [dim for dim in apart if dim.role in (Role.YEAR, Role.SEASON)]
        shape = [len(dim) if dim in apart else 1 for dim in self._dims]
        return self.of(np.arange(math.prod(shape)).reshape(shape))[..., 0].ravel()

    @property
    def class_values(self) -> np.ndarray:
        """The age or the length of each column. Words have no mean, so they give NaN."""
        return np.broadcast_to(_values_of(self._within[-1]), tuple(map(len, self._within))).ravel()


def _values_of(classes: Dimension) -> np.ndarray:
    if classes.has_words:
        return np.full(len(classes), np.nan)
    labels = np.array(classes.labels, dtype=float)
    if classes.edges is None:
        return labels
    # A sample's bins may be wider than the model's: each runs up to the next.
    middles: np.ndarray = (labels + np.append(labels[1:], classes.edges[-1][1])) / 2
    return middles
