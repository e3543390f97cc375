"""Sound files get no warning about their plus group, their zeros or their fitted catch."""

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.checks.catch_misfit import catch_misfits
from cbadsl.estimation.fitted import fit_model
from tests.helpers import ROOT, STOCKS, assess, fitted_stock
from tests.importers.support import imported
from tests.test_docs import BLOCK

CODES = {"no-plus-group", "plus-group-gap", "zero-weight", "last-catch-zero", "catch-misfit"}
BUNDLED = [
    path.relative_to(STOCKS).with_suffix("").as_posix()
    for path in sorted([*STOCKS.glob("*.stock"), *STOCKS.glob("starters/*.stock")])
]
OPTIONS = (
    "all_options bluefish_23 ex1_SNEMAYT ex2_SNEMAYT ex5_summerflounder late_fleet north south two_fleets"
)
ASAP = [
    "asap3_haddock/BASE_3.DAT",
    "noaa_comparison/rep100/asap3.DAT",
    *(f"asap3_options/{name}.dat" for name in OPTIONS.split()),
]


def warnings(fitted):
    return [str(w.message) for w in [*fitted.model.warnings, *catch_misfits(fitted)] if w.code in CODES]


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_stocks_and_starters(name):
    assert warnings(fitted_stock(name)) == []


def test_the_tutorial(tmp_path):
    for action, name, _, text in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")):
        if action:
            with (tmp_path / name).open("a", encoding="utf-8") as file:
                file.write(text)
    assert warnings(fit_model(load_model(tmp_path / "bream.stock"))) == []


@pytest.mark.parametrize("path", ASAP)
def test_asap_models(reference, tmp_path, path):
    assert warnings(fit_model(imported(reference / path, tmp_path)[0])) == []


def test_the_noaa_comparison_has_no_warning_of_any_kind(reference, tmp_path):
    model, _ = imported(reference / "noaa_comparison" / "rep100" / "asap3.DAT", tmp_path)
    assert assess(model)["warnings"] == []
