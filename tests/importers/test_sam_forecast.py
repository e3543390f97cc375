"""SAM's two forecasts of North Sea herring, from the imported file."""

import pandas as pd
import pytest

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from tests.estimation.laplace.test_projections import SAMS_FORECAST
from tests.importers.test_sam_north_sea import model_of


def test_the_herrings_forecasts(reference, tmp_path):
    model_of(reference, tmp_path, "nsher", {})
    file = tmp_path / "new.stock"
    # SAM gives the terminal year, which has no catch weights, their mean of the four years before.
    text = file.read_text(encoding="utf-8").replace(
        "with = catch_weight[year = 2014]", "with = mean(catch_weight[2011..2014], over = year)"
    )
    file.write_text(text + SAMS_FORECAST, encoding="utf-8")
    fitted = fit_model(load_model(file))
    (projection,) = fitted.model.projections.values()
    trial = Simulation(fitted, projection, draws=None).trial(projection.outputs)
    forecasts = pd.read_csv(reference / "sam_north_sea" / "nsher" / "expected_forecast.csv")
    assert len(forecasts) == 8
    for _, expected in forecasts.groupby("scenario"):
        found = trial.unchecked(expected.fbar.iloc[-1])
        assert found["ssb"] == pytest.approx(expected.ssb.to_numpy(), rel=1e-5)
        assert found["catch"] == pytest.approx(expected.catch.to_numpy(), rel=1e-5)
