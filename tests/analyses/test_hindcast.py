"""MASE by hand. The data are made up."""

import numpy as np
import pytest

from cbadsl.analyses.requests import check_analyses
from cbadsl.language.errors import InputError
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean, outcome_of
from tests.helpers import model_of

LANDED = "likelihood { landed: index / 1000 ~ lognormal(estimate(0.001) * trawl.yield, sd = 1000);"


def test_mase_by_hand():
    found = outcome_of("hindcast", LEVEL_STOCK, "hindcast.peels=3")
    own = found.series["survey"]
    assert own.year == [2006, 2007, 2008]
    # Each is the geometric mean of the earlier years.
    assert own.predicted == pytest.approx([98.988, 93.433, 90.545], abs=0.005)
    # |ln(70/98.99)| + |ln(75/93.43)| + |ln(50/90.55)|, over |ln(70/80)| + |ln(75/70)| + |ln(50/75)|
    assert own.mase == pytest.approx((0.3465 + 0.2198 + 0.5938) / (0.1335 + 0.0690 + 0.4055), abs=1e-3)
    assert found.standing == "warning"


def test_a_closed_form_catchability_never_sees_the_value_to_be_predicted():
    text = LEVEL_STOCK.replace(
        "likelihood {", "likelihood { relative: index^2 / 1 t ~ lognormal_index(biomass);"
    )
    own = outcome_of("hindcast", text, "hindcast.peels=2").series["relative"]
    assert own.predicted == pytest.approx([geometric_mean(INDEX[:count] ** 2) for count in (6, 7)], rel=1e-9)


def test_a_gap_is_bridged_by_the_last_observation():
    own = outcome_of("hindcast", LEVEL_STOCK, "index[2007]=missing", "hindcast.peels=2").series["survey"]
    assert (own.year, own.previous) == ([2006, 2008], [80, 70])
    assert own.predicted[1] == pytest.approx(geometric_mean(INDEX[:6]))


def test_catches_are_kept_and_are_predicted_only_on_request():
    text = LEVEL_STOCK.replace("likelihood {", LANDED)
    assert list(outcome_of("hindcast", text, "hindcast.peels=1").series) == ["survey"]
    assert list(outcome_of("hindcast", text, "hindcast.peels=1", "hindcast.series=landed").series) == [
        "landed"
    ]


def test_a_value_that_rests_on_its_own_parameter_is_not_scored():
    found = outcome_of(
        "hindcast", LEVEL_STOCK, "recruitment.deviations=estimate(0, over = 2002..2008)", "hindcast.peels=2"
    )
    assert found.series["survey"].to_json() == {"mase": None, "unscored": 2}
    assert found.standing == "warning"


def test_a_model_that_knows_the_trend_beats_the_naive_forecast():
    trend = "recruitment.curve=level * 1 thousands * exp(estimate(0) * (year - 2001))"
    own = outcome_of("hindcast", LEVEL_STOCK, trend, "hindcast.peels=1").series["survey"]
    exact = np.exp(np.polyval(np.polyfit(np.arange(7), np.log(INDEX[:7]), 1), 7))
    assert own.predicted == pytest.approx([exact])
    assert own.mase == pytest.approx(np.log(exact / 50) / np.log(75 / 50))


def test_an_unknown_series_is_refused():
    with pytest.raises(InputError, match="did you mean `survey`"):
        check_analyses(model_of(LEVEL_STOCK, "hindcast.series=surve", "analyses.run=hindcast"))
