"""The random effects that have no density of their own, such as the first year of a random walk."""

from __future__ import annotations

import numpy as np

from cbadsl.estimation.fitted import Fitted


def flat_elements(fitted: Fitted) -> np.ndarray:
    """A mask of the random elements, in the order of `u`, that are integrated over with a flat prior."""
    masks = []
    for node in fitted.model.random_nodes:
        prior = fitted.model.prior_of(node.parameter)
        density = prior.fields.node_or_none("value") if prior else None
        if density is not None and density.shape == node.shape:
            masks.append(np.broadcast_to(fitted.value(density) == 0, node.shape).ravel())
        else:
            masks.append(np.full(node.shape, prior is None).ravel())
    return np.concatenate(masks)
