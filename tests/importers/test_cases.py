"""Small made-up inputs of the kinds that people have. The expected values are read from their files by eye."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from cbadsl.importers.convert import convert
from tests.importers.support import imported, refusal, state_at

CASES = Path(__file__).parent / "cases"


def at_start(path, tmp_path, **options):
    model, notes = imported(path, tmp_path, **options)
    return state_at(model, model.start)[1], notes


def converged(path, tmp_path, **options):
    model, _ = imported(path, tmp_path, **options)
    fitted = fit_model(model)
    assert fitted.fit.converged
    return state_at(model, fitted.theta)[1]


def test_an_asap_index_is_linked_only_by_a_value_above_0(tmp_path):
    given = CASES / "asap-link-below-minus-one" / "run.dat"
    text = given.read_text(encoding="utf-8")
    assert text.count("\n-2 -1 -1 1\n") == 1
    usual = tmp_path / "run.dat"
    usual.write_text(text.replace("\n-2 -1 -1 1\n", "\n-1 -1 -1 1\n"), encoding="utf-8")
    assert convert(given, "new") == convert(usual, "new")


def test_a_file_of_asap4_is_refused_as_such():
    (problem,) = refusal(CASES / "asap-version-4" / "run.dat")
    assert (str(problem.message), problem.span.line) == (
        "this file is of ASAP4, and only ASAP3 files are read",
        1,
    )


def test_a_catch_that_starts_at_an_older_age_leaves_the_recruits_unfished(tmp_path):
    value = converged(CASES / "catch-starts-at-older-age", tmp_path)
    assert not value("fishery.catch[age = 1]").any()
    assert value("catch_at_age[2001, 2..5] / 1 thousands") == pytest.approx([170.6, 141.3, 74.5, 97.9])
    assert value("autumn_index[2001]") == pytest.approx([77, 64.3, 39.8, 19.5, 18.9])
    # 170.6 x 0.5 + 141.3 x 1 + 74.5 x 1.5 + 97.9 x 2
    assert value("yield[2001]") == pytest.approx(534.15, rel=0.1)


def test_a_young_age_that_nothing_observes_is_left_out(tmp_path):
    folder = shutil.copytree(CASES / "catch-starts-at-older-age", tmp_path / "input")
    (folder / "survey.dat").unlink()
    value, notes = at_start(folder, tmp_path)
    assert value("growth.stock / 1 kg") == pytest.approx([0.5, 1, 1.5, 2])
    assert "stock weights at age: the ages outside 2 to 5" in notes


def test_a_first_age_that_is_never_caught_has_no_catch(tmp_path):
    value = converged(CASES / "first-age-never-caught", tmp_path)
    assert not value("fishery.catch[age = 1]").any()
    assert value("yield[2001]") == pytest.approx(534.15, rel=0.1)


def test_a_renamed_file_is_found_by_its_code(tmp_path):
    value, notes = at_start(CASES / "maturity-file-renamed", tmp_path)
    assert list(value("maturity.at_age")) == [0, 0.5, 1, 1, 1]
    assert "`mo_raw.dat` is taken as proportions mature" in notes


def test_sams_names_are_found_behind_a_prefix(tmp_path):
    value, _ = at_start(CASES / "prefixed-file-names", tmp_path)
    assert value("growth.catch / 1 kg") == pytest.approx([0.2, 0.5, 1, 1.5, 2])


def test_the_hint_for_two_tuning_files_works(tmp_path):
    index = shutil.copytree(CASES / "two-tuning-files", tmp_path / "input") / "index.txt"
    (problem,) = refusal(index)
    assert "as the last line of `index.txt`" in str(problem.hint)
    index.write_text(index.read_text(encoding="utf-8") + "tuning.dat\n", encoding="utf-8")
    value, notes = at_start(index, tmp_path)
    assert value("autumn_index[2008, 1]") == 52.3
    assert "tuning_old.dat" in notes


def test_discards_join_the_catch_and_a_scenario_gives_the_landings(tmp_path):
    index = CASES / "lowestoft-discards-left-out" / "index.txt"
    landed = np.array([316, 792, 525, 329])
    discarded = np.array([632, 396, 26, 0])
    landings = landed @ [0.3, 0.7, 1.2, 2]
    discards = discarded @ [0.15, 0.3, 0.5, 0.6]
    whole = converged(index, tmp_path)
    assert whole("catch_at_age[2011] / 1 thousands") == pytest.approx(landed + discarded)
    assert whole("sum(catch_at_age * growth.catch, over = age)")[0] == pytest.approx(landings + discards)

    split = converged(index, tmp_path, scenario="landings")
    assert split("ssb") == pytest.approx(whole("ssb"), rel=1e-5)
    assert split("yield + discards") == pytest.approx(whole("yield"), rel=1e-5)
    assert split("sum(catch_at_age * fishery.retained * fishery.weight, over = age)")[0] == pytest.approx(
        landings
    )


def test_an_index_in_another_order_is_read_by_the_codes(tmp_path):
    value, notes = at_start(CASES / "lowestoft-index-in-another-order" / "index.txt", tmp_path)
    assert (value("mortality.natural"), list(value("maturity.at_age"))) == (0.2, [0, 0.5, 1, 1])
    assert "`natmor.txt` is taken as natural mortality at age, by the code" in notes


def test_rows_beyond_the_heading_are_named_and_not_read(tmp_path):
    value, notes = at_start(CASES / "lowestoft-rows-beyond-the-heading" / "index.txt", tmp_path)
    assert list(value("maturity.at_age")) == [0, 0.5, 1, 1]
    assert (
        "`matprop.txt` goes on past the rows that its heading declares, and is not read from line 7" in notes
    )
