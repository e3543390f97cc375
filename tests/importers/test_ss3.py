"""Imported Stock Synthesis folders give the answers that Stock Synthesis 3.30.25 stored for them.

With CBADSL_SS3_REFITS=1, the slower models are refitted too.
"""

import os
import re
from functools import cache

import pytest

from cbadsl.importers.convert import convert
from cbadsl.importers.ss3.stored import as_parameter_file
from cbadsl.language.errors import InputError
from tests.helpers import assess
from tests.importers.ss3_answers import both_objectives, expected
from tests.importers.support import imported, refusal

SMALL = "1_simple_small"
MODELS = [SMALL, "2_simple", "3_hake_2018", "4_simple_with_discard", "5_petrale_2023", "extra_by_age"]


@pytest.fixture(scope="module")
def folders(reference):
    return reference / "stock_synthesis"


@pytest.fixture(scope="module")
def model_of(folders, tmp_path_factory):
    return cache(lambda name: imported(folders / name, tmp_path_factory.mktemp(name))[0])


@pytest.fixture
def copy(folders, tmp_path):
    folder = tmp_path / SMALL
    folder.mkdir()
    for file in (folders / SMALL).glob("*.*"):
        (folder / file.name).write_bytes(file.read_bytes())
    return folder


def change(file, old, new):
    """Replaces the first match of a pattern, and gives the number of its line."""
    text = file.read_text()
    found = re.search(old, text, re.MULTILINE)
    file.write_text(text[: found.start()] + new + text[found.end() :])
    return text.count("\n", 0, found.start()) + 1


@pytest.mark.parametrize("name", MODELS)
def test_the_objective_is_that_of_ss3_part_by_part(folders, model_of, name):
    ours, theirs = both_objectives(folders / name, model_of(name))
    assert ours == pytest.approx(theirs, abs=1e-3)


# Petrale's fit is too slow as yet, even for this.
@pytest.mark.parametrize("name", [name for name in MODELS if name != "5_petrale_2023"])
def test_a_refit_gives_the_stock_and_the_advice_of_ss3(folders, model_of, name):
    if name != SMALL and not os.environ.get("CBADSL_SS3_REFITS"):
        pytest.skip("set CBADSL_SS3_REFITS=1")
    model = model_of(name)
    results = assess(model)
    derived = {row["label"]: float(row["value"]) for row in expected(folders / name, "derived")}
    total = float(expected(folders / name, "likelihood")[0]["ss3"])
    assert results["fit"]["objective"] == pytest.approx(total, abs=1e-3)
    years = model.axes.named("year").labels
    assert results["series"]["ssb"] == pytest.approx([derived[f"SSB_{year}"] for year in years], rel=1e-3)
    points = results["reference_points"]
    assert points["target"]["ssb"] == pytest.approx(derived["SSB_SPR"], rel=1e-3)
    assert points["at_biomass"]["ssb"] == pytest.approx(derived["SSB_Btgt"], rel=1e-3)
    assert points["msy"]["ssb"] == pytest.approx(derived["SSB_MSY"], rel=1e-3)
    assert points["msy"]["yield"] == pytest.approx(derived["Ret_Catch_MSY"], rel=1e-3)
    if name not in ("3_hake_2018", "extra_by_age"):
        landed = "ForeCatchret" if name == "4_simple_with_discard" else "ForeCatch"
        catch = derived[f"{landed}_{years[-1] + 1}"]
        assert results["advice"][0]["catch"] == pytest.approx(catch, rel=5e-3)


@pytest.mark.parametrize("name", ["6_seasons_areas", "extra_quarters"])
def test_seasons_are_refused_by_name(folders, name):
    [problem] = refusal(folders / name)
    assert problem.code == "unsupported"
    assert "`Nseas`" in problem.render("en")


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "name"),
    [
        ("control.ss", r"^3 # F_Method", "2 #", "unsupported", "F_Method"),
        ("control.ss", r"^3 #_Spawner", "2 #", "unsupported", "Spawner-Recruitment"),
        ("control.ss", r"^ 1 0 0 0 # 1", "27 0 0 3 #", "unsupported", "size_selex Pattern"),
        ("control.ss", r"^ 10 45 22.769 36", "10 45 22.769", "ragged-row", "length_young"),
        ("starter.ss", r"^0 #_retro_yr", "-2 #", "unsupported", "retro_yr"),
        ("data.ss", r"^2013 7 2 144745", "2013 -7 2 144745", "unsupported", "month"),
        ("data.ss", r"^2012 1 1 10026.4", "2012 1 1 10026,4", "not-a-number", "catch"),
        ("data.ss", r"^ 2012 7 1 3 0 50 0", "2012 7 1 3 0 50", "ragged-row", "length composition"),
    ],
)
def test_an_option_or_a_fault_gets_its_name_and_line(copy, file, old, new, code, name):
    line = change(copy / file, old, new)
    [problem] = refusal(copy)
    assert problem.code == code
    assert f"`{name}`" in problem.render("en")
    assert f"{file}:{line}:" in problem.render("en")


def test_letter_case_encoding_and_line_ends_do_not_matter(copy):
    plain = convert(copy, "new")
    for file in list(copy.glob("*.ss")):
        text = "# Año\n" + file.read_text()
        file.unlink()
        file.with_name(file.name.upper()).write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    assert convert(copy, "new") == plain


def test_the_starter_file_may_ask_to_start_from_the_stored_values(copy, tmp_path):
    change(copy / "starter.ss", r"^0 #_init_values_src", "1 #")
    model, _ = imported(copy, tmp_path)
    starts = {parameter.address: parameter.start.ravel()[0] for parameter in model.parameters}
    assert starts["log_r0"] == pytest.approx(8.92739509883, abs=1e-10)
    assert starts["main_deviations"] == pytest.approx(-0.0600524966313, abs=1e-10)


def test_stored_values_with_another_fixed_value_are_refused(copy):
    change(copy / "ss3.par", r"^0.800000000000", "0.7")
    with pytest.raises(InputError) as raised:
        as_parameter_file(copy / "ss3.par")
    assert "fixes it at 0.8" in raised.value.problems[0].render("en")


def test_stored_deviations_that_are_not_estimated_are_refused(copy):
    change(copy / "starter.ss", r"^0 #_init_values_src", "1 #")
    change(copy / "control.ss", r"^2 #_recdev phase", "-2 #")
    [problem] = refusal(copy)
    assert "a deviation with a negative phase" in problem.render("en")


def test_a_forecast_that_is_not_carried_over_is_left_out_and_listed(copy):
    change(copy / "forecast.ss", r"^-9999 1 1 0", "2023 1 1 500\n-9999 1 1 0")
    made = convert(copy, "new")
    assert "control_rule {" not in made.text
    assert "reference_points {" in made.text
    assert any("input Fcast catch" in str(item) for item in made.notes[0].items)
