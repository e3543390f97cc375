"""Zeros in Lowestoft files. The stocks in `cases` are made up; the expected values are those they were made from."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from tests.helpers import cbadsl, results_of
from tests.importers import made_up_lowestoft as made
from tests.importers.support import imported, state_at

CASES = Path(__file__).parent / "cases"


def run(folder, tmp_path):
    """The value of any formula, the codes of the warnings other than `at-bound`, and the import's notes."""
    model, notes = imported(folder, tmp_path)
    fitted = fit_model(model)
    results = results_of(fitted)
    assert "failure" not in results
    codes = [warning["code"] for warning in results["warnings"] if warning["code"] != "at-bound"]
    return state_at(model, fitted.theta)[1], codes, notes


def with_catch(tmp_path, *changes):
    catch = made.CATCH.copy()
    for cells, value in changes:
        catch[cells] = value
    return made.write(tmp_path, made.files() | {"CN.txt": made.table(2, 1, catch)})


def test_years_of_zeros_have_no_fishing(tmp_path):
    value, codes, notes = run(CASES / "closed-years", tmp_path)
    assert list(value("summary.f[2010..2012]")) == list(value("yield[2010..2012]")) == [0, 0, 0]
    assert value("ssb[2012]") == pytest.approx(3174, rel=0.05)
    assert codes == []
    assert "0 at every age in 2010..2012" in notes
    assert "average_over = 2009..last_year" in (tmp_path / "new.stock").read_text(encoding="utf-8")
    assert 0.1 < value("f40.f") < 0.3


@pytest.mark.parametrize(
    ("rows", "expected"), [([0], []), ([4, 5, 8], []), ([11], ["last-catch-zero"])], ids=str
)
def test_a_closure_may_come_in_any_year(tmp_path, rows, expected):
    value, codes, _ = run(with_catch(tmp_path, (rows, 0)), tmp_path)
    assert list(np.flatnonzero(value("yield") == 0)) == rows
    assert codes == expected


def test_an_unknown_year_between_closed_ones_is_fished(tmp_path):
    value, codes, _ = run(with_catch(tmp_path, ([4, 6], 0), (5, -1)), tmp_path)
    assert list(np.flatnonzero(value("yield") == 0)) == [4, 6]
    assert codes == ["catch-not-observed"]


def test_a_surveyed_year_after_a_closed_last_year_is_closed(tmp_path):
    catch = np.vstack([made.CATCH[:9], np.zeros((2, 5))])
    texts = made.files() | {"CN.txt": made.table(2, 1, catch).replace("2012", "2011", 1)}
    model, _ = imported(made.write(tmp_path, texts), tmp_path)
    assert list(state_at(model, model.start)[1]("fishery.f[2009..2012]")) == [0.3, 0, 0, 0]


def test_a_zero_counts_as_very_few(tmp_path):
    value, codes, notes = run(CASES / "unseen-plus-group", tmp_path)
    # 37 x 0.2 + 42 x 0.5 + 35 x 1 + 18 x 1.5 = 90.4 t.
    assert value("yield[2001]") == pytest.approx(90.4, rel=0.05)
    # The data hardly show the plus group of the 200 t that they were made from.
    assert 100 < value("ssb[2001]") < 400
    assert codes == []
    assert "years with fishing: 7." in notes


def test_the_likelihood_of_a_zero_is_that_of_a_catch_under_the_smallest_of_its_age(tmp_path):
    model, _ = imported(with_catch(tmp_path, ((3, 2), 0), ((5, 2), 12), ((7, 1), -1)), tmp_path)
    components, value = state_at(model, model.start)
    chance = 1 / (1 + (value("fishery.catch[2004, 3]") / 12_000) ** 3)
    assert components["zero_catches"] == pytest.approx(-np.log(chance))


def test_a_plus_group_whose_first_catches_are_unknown_is_held_by_a_prior(tmp_path):
    folder = shutil.copytree(CASES / "unseen-plus-group", tmp_path / "input")
    catch = folder / "cn.dat"
    catch.write_text(catch.read_text(encoding="utf-8").replace(" 0\n", " -1\n"), encoding="utf-8")
    value, _, _ = run(folder, tmp_path)
    assert 100 < value("ssb[2001]") < 400


@pytest.mark.parametrize("code", [0, -1])
def test_a_first_age_that_is_never_caught_is_not_selected(tmp_path, code):
    value, codes, notes = run(with_catch(tmp_path, (np.s_[:, 0], code)), tmp_path)
    assert not value("fishery.catch[age = 1]").any()
    assert value("ssb") == pytest.approx(made.SSB, rel=0.2)
    assert codes == []
    assert "No fish under age 2" in notes


def test_import_names_a_weight_of_zero_and_its_hint_mends_it(tmp_path):
    done = cbadsl("import", CASES / "zero-stock-weight", "-o", "s.stock", cwd=tmp_path)
    assert done.returncode == 0
    assert "warning[zero-weight]" in done.stdout
    assert "is 0 at age 4..5 in 2008" in done.stdout

    filled = "fill(stock_weight, with = mean(stock_weight, over = year, skip_missing = true))"
    overrides = [
        'data.stock_weight = read("new/stock_weight.csv", missing = 0) in kg',
        f"growth.stock = {filled}",
    ]
    model, _ = imported(CASES / "zero-stock-weight", tmp_path, overrides=overrides)
    assert model.warnings == ()
    assert fit_model(model).value(model.quantity("ssb[2008]")) == pytest.approx(1582, abs=0.5)
