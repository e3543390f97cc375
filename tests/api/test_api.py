import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cbadsl
from tests.helpers import SMALL_STOCK

# The index is the spawning biomass of 2001 times exp(±0.1), so the estimate of `scale` is 1, with se 0.1 / sqrt(2).
TEXT = (
    SMALL_STOCK
    + """
let scale = estimate(2, within = 0..)
likelihood { index: (by year [176.82734689, 144.77398689, missing, ...] in t) ~ lognormal(scale * ssb[2001] + 0 * ssb, sd = 0.1) }
reference_points { target = spr(40%) }
projection { years = 2006..2008; replicates = 10; recruits = 100 thousands }
control_rule { f = 0.3 }
scenario other { mortality.natural = 0.4 }
"""
)


@pytest.fixture
def stock(tmp_path):
    (tmp_path / "a.stock").write_text(TEXT, encoding="utf-8")
    return cbadsl.load(tmp_path / "a.stock")


def test_the_public_names():
    assert all(getattr(cbadsl, name).__doc__ for name in cbadsl.__all__)
    with pytest.raises(AttributeError):
        _ = cbadsl.load_model


def test_frames(stock):
    run = stock.fit()
    assert run.objective == approx(1) == run.components["index"]
    assert run.parameters.loc["scale", ["value", "se"]].tolist() == approx([1, 0.1 / math.sqrt(2)], rel=1e-5)
    assert run.series.loc[2001, ["ssb", "recruits"]].tolist() == approx([160, 100])
    assert run.quantity("scale * numbers").loc[(2001, 2)].tolist() == approx([50, 5 / math.sqrt(2)], rel=1e-5)
    assert run.quantity("target.f")["value"].item() == run.reference_points.loc["target", "f"]


def test_project(stock):
    run = stock.fit()
    assert run.project(f=0.3).loc[2006, "catch_mean"] == approx(run.advice.loc["cba", "catch"])
    assert run.project(catch=20)["catch_mean"].tolist() == approx([20, 20, 20])


def test_override_leaves_the_stock_as_it_was(stock):
    changed = stock.override(
        {"maturity.at_age": [1, 1, 1], "growth.stock[3]": "4 kg", "control_rule": None}
    ).fit()
    assert changed.series.loc[2001, "ssb"] == approx(280) and changed.advice.empty
    assert stock.fit().series.loc[2001, "ssb"] == approx(160)
    with pytest.raises(cbadsl.InputError, match="did you mean `natural`"):
        stock.override({"mortality.natral": 1})


def test_a_saved_run_opens_again(stock, tmp_path):
    run = stock.fit()
    folder = run.report(tmp_path / "out", formats=["csv"])
    assert cbadsl.load_results(folder).to_dict() == run.to_dict()
    assert list(folder.glob("tables/*.csv"))


def test_a_failed_run_raises_and_gives_no_advice(stock):
    with pytest.raises(cbadsl.RunFailed) as raised:
        stock.override(
            {"scale": "estimate(2, within = 0..) * by year { 2001.. = estimate(1, within = 0..) }"}
        ).fit()
    assert not raised.value.results.to_dict()["fit"]["converged"]
    with pytest.raises(cbadsl.RunFailed):
        _ = raised.value.results.advice


def test_a_bundled_example_comes_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="bundled"):
        assert "higher_m" in cbadsl.load("anchoita.stock").scenarios


def test_quantities_do_not_use_up_the_limits_of_the_file(stock, monkeypatch):
    fitted = stock.fit()
    monkeypatch.setattr("cbadsl.elaboration.evaluator.MAX_STEPS", 10)
    assert [fitted.quantity("1 + 1").value[0] for _ in range(20)] == [2] * 20


def test_a_series_is_taken_by_its_labels(stock):
    backward = pd.Series([0.1, 0.2, 0.3], index=pd.Index([3, 2, 1], name="age"))
    changed = stock.override({"growth.catch": "1 kg", "trawl.selectivity": backward}).fit()
    assert changed.quantity("trawl.selectivity").value.tolist() == [0.3, 0.2, 0.1]
    with pytest.raises(ValueError, match="index is named"):
        stock.override({"trawl.selectivity": pd.Series([0.1, 0.2, 0.3])})


def test_a_projected_catch_that_cannot_be_taken_is_warned_of(stock):
    with pytest.warns(UserWarning, match="cannot yield"):
        stock.fit().project(catch=1e7)


def test_a_seed_may_be_any_whole_number(tmp_path):
    (tmp_path / "small.stock").write_text(SMALL_STOCK)
    run = cbadsl.load(tmp_path / "small.stock").fit(seed=np.int64(3))
    assert run.to_dict()["provenance"]["seed"] == 3
