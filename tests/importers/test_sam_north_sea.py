"""North Sea cod and herring, imported and fitted, against runs of SAM (stockassessment 0.12.0).

`sam_variants.csv` holds three years of SAM's series for each changed configuration.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model, objective_of
from tests.estimation.laplace.test_sam import logarithms
from tests.importers.made_up_sam import changed
from tests.importers.support import imported

NO_COD = "-1 -1 -1 -1 -1 -1"
NO_HERRING = "-1 -1 -1 -1 -1 -1 -1 -1"
# The stock, the changes to its configuration, and SAM's objective.
VARIANTS = {
    "independent_f": ("nscod", {"corFlag": "0"}, 173.299324968),
    "mean_recruits": ("nscod", {"stockRecruitmentModelCode": "3"}, 148.659569398),
    "ricker": ("nsher", {"stockRecruitmentModelCode": "1"}, 565.077102587),
    "beverton_holt": ("nsher", {"stockRecruitmentModelCode": "2"}, 565.305641920),
    "correlated_surveys": (
        "nscod",
        {"obsCorStruct": '"ID" "AR" "AR"', "keyCorObs": "NA NA NA NA NA; 0 0 0 0 -1; 1 1 1 -1 -1"},
        143.837088240,
    ),
    "power": ("nscod", {"keyQpow": f"{NO_COD}; 0 -1 -1 -1 -1 -1; {NO_COD}"}, 145.468686583),
    "survey_plus_group": ("nscod", {"maxAgePlusGroup": "1 1 0"}, 152.554268693),
    "variance_link": (
        "nscod",
        {"predVarObsLink": f"{NO_COD}; 0 0 0 0 0 NA; -1 -1 -1 -1 NA NA"},
        145.507766158,
    ),
    "cod_unfished": (
        "nscod",
        {
            "keyLogFsta": f"-1 0 1 2 3 3; {NO_COD}; {NO_COD}",
            "keyVarF": f"-1 0 0 1 1 1; {NO_COD}; {NO_COD}",
            "keyVarObs": "-1 0 1 1 1 1; 2 3 3 3 3 -1; 2 4 4 4 -1 -1",
            "obsCorStruct": '"AR" "ID" "AR"',
            "keyCorObs": "-1 0 0 1 1; NA NA NA NA -1; 1 1 1 -1 -1",
        },
        94.458585026,
    ),
    "herring_together": (
        "nsher",
        {
            "stockRecruitmentModelCode": "2",
            "corFlag": "2",
            "obsCorStruct": '"ID" "AR" "ID" "ID"',
            "keyCorObs": f"{NO_HERRING}; -1 0 0 1 1 1 1 -1; {NO_HERRING}; {NO_HERRING}",
            "maxAgePlusGroup": "1 1 0 0",
            "predVarObsLink": f"0 0 0 0 0 0 0 0 0; NA 1 1 1 1 1 1 1 NA; {NO_HERRING} -1; {NO_HERRING} -1",
        },
        488.187760560,
    ),
}
SERIES = {
    "ssb / 1 t": ("ssb", "sd_logssb"),
    "fishery.f": ("fbar", "sd_logfbar"),
    "recruits / 1 thousands": ("R", "sd_logR"),
}


def model_of(reference, folder, stock, changes):
    given = shutil.copytree(reference / "lowestoft" / stock, folder / stock, copy_function=shutil.copyfile)
    given.chmod(0o755)
    saved = (reference / "sam_north_sea" / stock / "model.cfg").read_text(encoding="utf-8")
    (given / "model.cfg").write_text(changed(saved, changes), encoding="utf-8")
    return imported(given / "model.cfg", folder)[0]


def test_the_cods_last_year_needs_no_catch(reference, tmp_path):
    """SAM's cod ends in a year with a survey alone, as most of its assessments do."""
    model = model_of(reference, tmp_path, "nscod", {})
    assert "catch-not-observed" not in [warning.code for warning in model.warnings]


def assert_as_sam(fitted, objective, series):
    assert fitted.fit.converged
    assert fitted.fit.objective == pytest.approx(objective, abs=1e-6)
    rows = series.year - series.year.min()
    for formula, (value, error) in SERIES.items():
        values, errors = logarithms(fitted, formula)
        np.testing.assert_allclose(np.exp(values[rows]), series[value], rtol=1e-4)
        np.testing.assert_allclose(errors[rows], series[error], rtol=1e-4)


@pytest.mark.parametrize(
    ("stock", "first_q", "at_start", "objective"),
    [("nscod", "exp(-5)", 679.0005096, 145.516678076), ("nsher", "1", 4083.7030565, 580.000034613)],
)
def test_each_stock_from_sams_start(stock, first_q, at_start, objective, reference, tmp_path):
    model_of(reference, tmp_path, stock, {})
    # The script of SAM's herring sets its own start for the catchabilities.
    file = tmp_path / "new.stock"
    file.write_text(file.read_text(encoding="utf-8").replace("exp(-5)", first_q), encoding="utf-8")
    model = load_model(file)
    marginal = objective_of(model)
    assert marginal.value_and_gradient(marginal.space.start)[0] == pytest.approx(at_start, abs=1e-6)
    series = pd.read_csv(reference / "sam_north_sea" / stock / "expected_series.csv")
    assert_as_sam(fit_model(model), objective, series)


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant(variant, reference, tmp_path):
    stock, changes, objective = VARIANTS[variant]
    series = pd.read_csv(Path(__file__).with_name("sam_variants.csv")).query("variant == @variant")
    assert len(series) == 3
    assert_as_sam(fit_model(model_of(reference, tmp_path, stock, changes)), objective, series)


@pytest.mark.parametrize("code", ["1", "2"])
def test_the_cods_recruits_show_no_crowding_and_the_fit_says_so(code, reference, tmp_path):
    fitted = fit_model(model_of(reference, tmp_path, "nscod", {"stockRecruitmentModelCode": code}))
    assert fitted.fit.objective == pytest.approx(132.7403798, abs=1e-6)
    assert np.exp(logarithms(fitted, "ssb / 1 t")[0][-1]) == pytest.approx(144834.7, rel=1e-4)
    (warning,) = fitted.fit.verdict
    assert warning.code == "at-bound"
    assert "recruit_crowding" in str(warning.message)
