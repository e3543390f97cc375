"""Southern hake, with and without random effects. The data are real, but INIDEP's weights for them are not known."""

import numpy as np
import pandas as pd
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from tests.estimation.laplace import peers


def test_the_penalised_fit_is_near_the_published_series(reference, tmp_path):
    fitted = fit_model(load_model(peers.hake(reference, tmp_path, "penalised")))
    fitted.check()
    published = pd.read_csv(reference / "inidep_southern_hake" / "published_series.csv").ssb_t
    ratios = fitted.value(fitted.model.quantity("ssb")) / published
    # A snapshot of our own fit, which docs/validation.md quotes.
    assert [np.median(ratios), ratios.min(), ratios.max()] == pytest.approx([0.90, 0.70, 1.00], abs=0.005)


def test_the_random_file_loads(reference, tmp_path):
    """Its fit is too slow for the suite."""
    model = load_model(peers.hake(reference, tmp_path, "random"))
    assert sorted(node.shape for node in model.random_nodes) == [(38,), (39, 3)]
    assert not model.warnings
