"""Compositions whose classes are words or bins, in the made-up family of areas. The data are made up."""

import importlib
from dataclasses import replace

import numpy as np
import pytest

from cbadsl.analyses.resampling import Resampler
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.reweighting import reweighted
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from tests.extension.test_dimension import STOCK, folder  # noqa: F401
from tests.helpers import model_of

FIRST = np.array([30, 50, 20, 40, 60, 35, 45, 25]) / 100
IN_FIRST = f"let first = by year {FIRST.tolist()}\n"
BY_AREA = "likelihood { fish: first * by area [1, -1] + by area [0, 1] ~ multinomial(by area [0.4, 0.6], size = 50) }"
BY_LENGTH = """likelihood {
  fish: first * by length [1, -0.5, -0.5] + by length [0, 0.5, 0.5] ~ multinomial(by length [0.4, 0.3, 0.3], size = 50)
}"""


@pytest.fixture
def fit_of(folder, monkeypatch):  # noqa: F811
    """Fits the stock with some more text, in a family that also has the `reweighting` block."""
    equations = importlib.import_module("cbadsl.families.areas.equations")
    blocks = (*equations.FAMILY.blocks, ReweightingBlock)
    monkeypatch.setattr(equations, "FAMILY", replace(equations.FAMILY, blocks=blocks))
    return lambda more: fit_model(model_of(f"{STOCK}{IN_FIRST}{more}", folder=folder))


def test_samples_by_area_are_drawn_over_the_areas(fit_of):
    rows = Resampler(fit_of(BY_AREA), "parametric")([np.random.default_rng(seed) for seed in range(500)])
    shares = rows[:, -16:].reshape(-1, 2)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares[:, 0].mean() == pytest.approx(0.4, abs=0.005)
    assert shares[:, 0].var() == pytest.approx(0.4 * 0.6 / 50, rel=0.1)


def test_shares_by_area_are_reweighted_by_their_effective_size(fit_of):
    found = reweighted(fit_of(BY_AREA + "\nreweighting { fish = mcallister_ianelli }")).reweighting
    effective = 0.4 * 0.6 / np.mean((FIRST - 0.4) ** 2)
    assert found.components["fish"].mean_size_used == pytest.approx(effective, rel=1e-3)


def test_areas_have_no_mean_for_the_method_of_francis(fit_of):
    fitted = reweighted(fit_of(BY_AREA + "\nreweighting { fish = francis }"))
    assert [warning.code for warning in fitted.warnings] == ["weights-unsettled"]
    assert fitted.reweighting.components["fish"].multiplier == 1


def test_the_method_of_francis_takes_the_middle_of_each_bin(fit_of):
    fitted = reweighted(fit_of(BY_LENGTH + "\nreweighting { fish = francis }"))
    middles = np.mean(fitted.model.axes.dims["length"].edges, axis=1)
    expected = np.array([0.4, 0.3, 0.3])
    means = FIRST * middles[0] + (1 - FIRST) * middles[1:].mean()
    variance = expected @ (middles - expected @ middles) ** 2
    found = fitted.reweighting.components["fish"]
    assert found.mean_size_used == pytest.approx(variance / means.var(ddof=1), rel=1e-3)
