"""Puts any model on a chosen route, whatever its size."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

from cbadsl.backends.casadi import tape
from cbadsl.graph import products

ROUTES = ["unrolled", "arrays"]


@contextmanager
def on_route(route):
    """With arrays, every sum over a product also becomes a matrix product, in numpy too."""
    most_unrolled, large_product = (np.inf, np.inf) if route == "unrolled" else (-1, 0)
    with (
        mock.patch.object(tape, "MOST_CELLS_UNROLLED", most_unrolled),
        mock.patch.object(products, "LARGE_PRODUCT", large_product),
    ):
        yield
