"""Other people's models, written in our language, against the answers of their own programs."""

import csv
from pathlib import Path

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from tests.helpers import model_of, value_of


def model_in(folder, name, *overrides):
    text = Path(__file__).with_name(f"{name}.stock").read_text(encoding="utf-8")
    return model_of(text, *overrides, folder=folder)


def converged(model):
    fitted = fit_model(model)
    fitted.check()
    return fitted, lambda formula: fitted.value(model.quantity(formula))


def column(path, name, **chosen):
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if chosen.items() <= row.items()]
    return np.array([np.nan if row[name] == "NA" else float(row[name]) for row in rows])


def test_the_trawl_stock_reaches_haddons_optimum_from_a_start_that_cannot_yield_the_catch(reference):
    folder = reference / "aspm_trawl"
    fitted, value = converged(model_in(folder, "aspm_trawl"))
    assert value_of(
        fitted.model, "likelihood.cpue + sum(((landings - yield) / 1 t)^2) / 1000"
    ) == pytest.approx(386.8754, abs=1e-4)
    assert fitted.fit.objective == pytest.approx(-7.582633, abs=1e-6)
    assert value("ln_r0") == pytest.approx(13.69138, abs=1e-4)
    assert value("sigma") == pytest.approx(0.189471, rel=1e-3)
    table = folder / "dataspm_expected.csv"
    assert value("ssb") == pytest.approx(column(table, "SpawnB")[:-1], rel=1e-4)
    assert value("exploitable.biomass") == pytest.approx(column(table, "ExploitB")[:-1], rel=1e-4)
    assert value("trawl.f") == pytest.approx(column(table, "FullH")[1:], abs=5.1e-4)
    assert value("likelihood.cpue.expected") == pytest.approx(column(table, "PredCE")[1:], abs=1e-4)


@pytest.mark.parametrize("replicate", [1, 100])
def test_the_noaa_comparison_gives_asaps_biomass_and_msy(reference, replicate):
    folder = reference / "noaa_comparison" / f"rep{replicate:03}"
    _, value = converged(model_in(folder, "noaa_comparison"))
    for ours, theirs in (("ssb", "ssb_mt"), ("recruits / 1 thousands", "recruits_thousands")):
        assert value(ours) == pytest.approx(
            column(folder / "expected_series.csv", theirs, model="ASAP"), rel=1e-4
        )
    (msy,) = column(folder.parent / "expected_refpoints.csv", "MSY", rep=str(replicate), model="ASAP")
    assert value("msy.yield") == pytest.approx(msy, rel=0.005)


def test_the_separable_model_of_the_ices_course_reaches_its_least_sum_of_squares(reference):
    fitted, _ = converged(model_in(reference / "ices_course", "ices_course"))
    assert len(fitted.theta) == 82
    assert fitted.fit.objective == pytest.approx(28.27704, abs=5e-6)
