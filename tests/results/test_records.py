"""What a record makes of the values that a run gives it. All numbers here are made up."""

import json

import numpy as np
import pytest

from cbadsl.dimensions import Role
from cbadsl.language.messages import Message
from cbadsl.results.advice import AdviceRisk
from cbadsl.results.common import Band, Cause, LabelledArray
from cbadsl.results.population import Intervals, Series
from cbadsl.results.reference_points import EquilibriumPoint
from cbadsl.results.values import cells, numbers


def test_numpy_values_become_strict_json():
    band = Band(lower=np.array([1, 2]), upper=numbers([0.5, np.inf]))
    assert json.dumps(band.to_json()) == '{"lower": [1, 2], "upper": [0.5, null]}'


def test_numbers_whose_sum_overflows_are_kept():
    assert Band(lower=[1e308, 1e308], upper=[np.float64(1), None]).to_json()["lower"] == [1e308, 1e308]


def test_none_leaves_out_an_optional_key_and_nan_is_null():
    point = EquilibriumPoint(f=np.array(0.25), ssb=None, yield_=3, f_se=np.nan, ssb_se=None)
    assert point.to_json() == {"f": 0.25, "ssb": None, "yield": 3, "f_se": None}


def test_a_marked_key_is_null_only_if_it_was_given():
    risk = AdviceRisk(condition="low", allowed=0.1, risk=0.05, risk_as_quota=None)
    assert risk.to_json() == {"condition": "low", "allowed": 0.1, "risk": 0.05, "risk_as_quota": None}


def test_an_update_keeps_nulls_and_a_later_releases_keys():
    stored = {"f": 0.25, "ssb": 1.0, "yield": 3.0, "f_se": None, "biomass": 2.0, "later": [1]}
    point = EquilibriumPoint.from_json(stored).updated(yield_=np.float64(4), biomass=None)
    assert point.to_json() == {"f": 0.25, "ssb": 1.0, "yield": 4.0, "f_se": None, "later": [1]}


def test_a_run_cannot_write_a_key_that_is_not_declared():
    with pytest.raises(ValueError, match="no key 'middle'"):
        Band(lower=[], upper=[], middle=[])
    with pytest.raises(ValueError, match="no attribute 'middle'"):
        Band(lower=[], upper=[]).updated(middle=[])


def test_named_entries_keep_their_order():
    series = Series.of((2001, 2002), {"ssb": np.ones(2), "catch": np.zeros(2)})
    assert list(series.to_json()) == ["year", "ssb", "catch"]
    band = Band(lower=[1.0], upper=[2.0])
    assert list(Intervals(ssb=band).updated(catch=band).by_name) == ["ssb", "catch"]


def test_labels_may_be_words_or_bin_edges():
    dims = {Role.YEAR: (2001,), "area": ("north", "south"), "length": (10.5,)}
    array = LabelledArray(dims=dims, values=cells([[[1.0], [np.nan]]]), unit="t")
    assert json.loads(json.dumps(array.to_json())) == {
        "dims": {"year": [2001], "area": ["north", "south"], "length": [10.5]},
        "values": [[[1.0], [None]]],
        "unit": "t",
    }
    np.testing.assert_array_equal(array.to_numpy(), [[[1.0], [np.nan]]])


def test_a_sentence_is_stored_as_its_template_and_read_as_a_message():
    stored = Cause(
        code="low", text=Message("{f:.1f} of {top}", {"f": np.float64(0.5), "top": np.inf})
    ).to_json()
    assert stored["text"] == {"template": "{f:.1f} of {top}", "values": {"f": 0.5, "top": None}}
    assert Cause.from_json(stored).text.render() == "0.5 of –"
