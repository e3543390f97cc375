"""Every call in release 1's table of the Python API. It runs in a folder with that release's stocks."""

import pandas as pd
import pytest
from hypothesis import Phase, find, settings

import cbadsl
from cbadsl.strategies import FAMILIES, stocks

stock = cbadsl.load("cohort_analysis.stock", scenario="untuned")
assert isinstance(stock, cbadsl.Stock)
assert stock.scenarios == ("untuned",)
stock.override({"mortality.natural": pd.Series(0.25, index=pd.Index(range(1, 9), name="age"))})
stock.override({"mortality.natural": [0.25] * 8, "control_rule": None})

stock = cbadsl.load("production.stock").override({"projection.replicates": 100, "retro.peels": "1"})
run = stock.fit(analyses=["retro"], seed=3, jobs=1)
assert isinstance(run, cbadsl.Assessment) and isinstance(run, cbadsl.Results)
assert run.failure is None
assert run.objective == pytest.approx(run.components.sum())
assert run.to_dict()["provenance"]["seed"] == 3
assert "retro" in run.to_dict()["analyses"]

assert {"biomass", "biomass_se", "f", "catch"} <= set(run.series)
assert {"value", "se", "unit", "lower", "upper", "at_bound"} <= set(run.parameters)
assert {"f", "ssb", "yield"} <= set(run.reference_points)
assert {"year", "f", "catch", "risk", "cap"} <= set(run.advice)
assert {"code", "message"} <= set(run.warnings)
assert run.quantity("biomass").loc[2024, "value"] == pytest.approx(run.series.loc[2024, "biomass"])

by_catch = run.project(catch=100, projection=None)
summaries = ("mean", "median", "lower", "upper")
assert {f"{name}_{summary}" for name in ("ssb", "catch") for summary in summaries} <= set(by_catch)
assert by_catch["catch_mean"].iloc[-1] == pytest.approx(100)

folder = run.report("results", formats=("csv",), lang="es")
assert cbadsl.load_results(folder).to_dict() == run.to_dict()

with pytest.raises(cbadsl.InputError):
    stock.override({"production.nothing": 1})
with pytest.raises(cbadsl.RunFailed) as failed:
    stock.override({"control_rule.f": "-1 * target.f"}).fit()
assert failed.value.results.failure

assert {"catch_at_age", "cohort_analysis", "production", "catch_msy", "yield_curves"} <= set(FAMILIES)
first_only = settings(database=None, phases=[Phase.generate])
for family in FAMILIES:
    assert family in find(stocks(family, fitted=None, advice=None), bool, settings=first_only)
