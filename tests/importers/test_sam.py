"""SAM's configurations, on a made-up stock. The expected values are from stockassessment 0.12.0, run on these files."""

import numpy as np
import pytest

from cbadsl.checks.catches import fitted_catches
from cbadsl.estimation.fitted import objective_of
from cbadsl.formatting.formatter import formatted
from cbadsl.importers.convert import convert
from cbadsl.language.source import Source
from tests.importers import made_up_sam as made
from tests.importers.made_up_sam import NONE
from tests.importers.support import imported, refusal

CURVE = [
    "recruit_slope=estimate(2 thousands per t, within = 0..)",
    "recruit_crowding=estimate(0.001 per t, within = 0..)",
]
MEAN = ["recruitment.curve=estimate(1000 thousands, within = 0..)"]
# The changes; the start of recruitment that SAM was given; its objective there, and the length of its gradient.
CASES = {
    "plain": ({}, [], 130.6193747370, 46.32520529),
    "keys shared across ages, processes and fleets": (
        {
            "keyLogFsta": f"1 0 2 2 1; {NONE}; {NONE}",
            "keyVarF": f"0 1 0 0 2; {NONE}; {NONE}",
            "keyVarLogN": "0 1 2 2 0",
            "keyLogFpar": f"{NONE}; 0 1 -1 0 -1; -1 1 2 3 3",
            "keyVarObs": "0 1 1 2 2; 0 3 3 3 -1; -1 3 3 4 4",
        },
        [],
        320.1632301306,
        283.22942198,
    ),
    "unfished ages, no plus group, mean recruits": (
        {
            "keyLogFsta": f"-1 0 1 1 -1; {NONE}; {NONE}",
            "corFlag": "1",
            "maxAgePlusGroup": "0 1 0",
            "stockRecruitmentModelCode": "3",
        },
        MEAN,
        142.8594702613,
        61.00125037,
    ),
    "catch scaled by age, powers, Beverton-Holt": (
        {
            "corFlag": "0",
            "noScaledYears": "4",
            "keyScaledYears": "2003 2004 2009 2012",
            "keyParScaledYA": "0 0 1 1 1; 0 0 1 1 1; -1 2 3 3 0; 4 4 4 4 4",
            "stockRecruitmentModelCode": "2",
            "keyQpow": f"{NONE}; 0 1 -1 -1 -1; -1 -1 1 1 1",
            "maxAgePlusGroup": "1 1 1",
        },
        CURVE,
        152.9456093450,
        165.61393011,
    ),
    "correlated and linked errors with missing values, Ricker": (
        {
            "obsCorStruct": '"AR" "AR" "ID"',
            "keyCorObs": "0 1 1 2; 1 3 3 -1; -1 NA NA NA",
            "predVarObsLink": "0 0 -1 -1 1; 2 2 2 2 NA; NA -1 -1 0 0",
            "stockRecruitmentModelCode": "1",
        },
        CURVE,
        264.7637095021,
        191.12449037,
    ),
}


def line_of(problem):
    return problem.span.source.text.count("\n", 0, problem.span.start) + 1


def setting_at(problem):
    """The name of the setting in whose lines a problem lies."""
    lines = problem.span.source.text.split("\n")[: line_of(problem)]
    return [line for line in lines if line.startswith("$")][-1].split()[0][1:]


@pytest.mark.parametrize("case", CASES)
def test_the_objective_and_its_gradient_at_the_start_are_sams(case, tmp_path):
    changes, overrides, objective, length = CASES[case]
    model, _ = imported(made.write(tmp_path, **changes), tmp_path, overrides=overrides)
    marginal = objective_of(model)
    start = marginal.space.start
    value, gradient = marginal.value_and_gradient(start)
    is_rho = np.array(marginal.space.addresses) == "f_rho"
    on_sams_scale = gradient * np.where(is_rho, 1 - start**2, np.where(start == 0, 1, start))
    assert value == pytest.approx(objective, abs=1e-8)
    assert np.linalg.norm(on_sams_scale) == pytest.approx(length, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("corFlag", "3"),
        ("corFlag", "2 2"),
        ("stockRecruitmentModelCode", "61"),
        ("obsCorStruct", '"ID" "US" "ID"'),
        ("obsLikelihoodFlag", '"LN" "ALN" "LN"'),
        ("keyBiomassTreat", "-1 -1 0"),
        ("keyVarLogP", "0"),
        ("fixVarToWeight", "0 1 0"),
        ("fracMixF", "0.1"),
        ("fracMixN", "0 0 0.1 0 0"),
        ("fracMixObs", "0 0 0.1"),
        ("constRecBreaks", "2005"),
        ("stockWeightModel", "1"),
        ("catchWeightModel", "1"),
        ("matureModel", "2"),
        ("mortalityModel", "1"),
        ("keyXtraSd", "1 2005 2 0"),
        ("logNMeanAssumption", "0 1"),
        ("initState", "1"),
        ("aLaterOption", "0"),
    ],
)
def test_another_option_is_refused_by_name_at_its_line(name, rows, tmp_path):
    (problem,) = refusal(made.write(tmp_path, **{name: rows}))
    assert (problem.code, setting_at(problem)) == ("unsupported", name)
    assert f"`{name}`" in str(problem.message)


def test_all_the_refused_options_are_named_at_once(tmp_path):
    problems = refusal(made.write(tmp_path, corFlag="3", initState="1"))
    assert [setting_at(problem) for problem in problems] == ["corFlag", "initState"]


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("minAge", "0", "the ages 1 to 5"),
        ("maxAge", "", "count of values is 0, not 1"),
        ("maxAgePlusGroup", "1 0 0", "treat it as the catch does"),
        ("keyLogFsta", f"0 1 3 3 3; {NONE}; {NONE}", "leave no number out"),
        ("keyLogFsta", f"0 1 2 3 3; 4 4 4 4 4; {NONE}", "only the first fleet"),
        ("keyLogFpar", f"{NONE}; 0 1 2 2 -1", "count of rows is 2, not 3"),
        ("keyLogFpar", f"{NONE}; 0 1 2 -1; -1 3 4 5 5", "is 4, not 5"),
        ("keyLogFpar", f"{NONE}; 0 1.5 2 2 -1; -1 3 4 5 5", "whole number"),
        ("keyVarF", f"0 -1 0 0 0; {NONE}; {NONE}", "at least 0"),
        ("keyVarLogN", "0 1 l 1 1", "`l` is not a number"),
        ("keyVarObs", "0 0 0 0 0; 1 1 1 -1 -1; -1 2 2 2 2", "needs a key"),
        ("fbarRange", "2 6", "from 1 to 5"),
        ("fbarRange", "4 2", "at least 4"),
    ],
)
def test_a_damaged_setting_gets_its_line_and_cause(name, rows, cause, tmp_path):
    (problem,) = refusal(made.write(tmp_path, **{name: rows}))
    assert setting_at(problem) == name
    assert cause in f"{problem.message} {problem.hint}"


def test_a_file_that_is_cut_short_is_refused_or_noted(tmp_path):
    text = made.configuration()
    early = made.write(tmp_path, {"model.cfg": text[: text.index("$fbarRange")]})
    assert refusal(early)[0].code == "truncated"
    late = made.write(tmp_path, {"model.cfg": text[: text.index("$predVarObsLink")]})
    assert "lacks predVarObsLink" in str(convert(late, "new").notes[-1].items[-1])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("survey.dat", "2005 2012", "2000 2007", "covers 2000..2007"),
        ("survey.dat", "2005 2012", "2007 2014", "covers 2007..2014"),
        ("survey.dat", "0.75\n2 5", "0.75\n3 6", "covers 3..6"),
        ("survey.dat", "0.75\n2 5", "0.75\n-1 -1", "index of biomass"),
        ("cn.dat", "1 5\n1\n", "1 5\n1\n#' @weight\n#' 2\n", "attribute `weight`"),
    ],
)
def test_data_that_sam_would_fit_in_another_way_are_refused(name, old, new, cause, tmp_path):
    (problem,) = refusal(made.write(tmp_path, {name: made.files()[name].replace(old, new)}))
    assert cause in str(problem.message)


def test_an_empty_year_of_a_survey_after_the_last_changes_nothing(tmp_path):
    plain = convert(made.write(tmp_path), "new")
    longer = made.files()["survey.dat"].replace("2005 2012", "2005 2013") + "1 -1 -1 -1 -1\n"
    assert convert(made.write(tmp_path, {"survey.dat": longer}), "new") == plain


def test_the_audits_take_no_survey_for_a_catch(tmp_path):
    model, _ = imported(made.write(tmp_path), tmp_path)
    assert [catch.name for catch in fitted_catches(model)] == ["catch_at_age"]


def test_a_key_with_no_observation_is_not_estimated(tmp_path):
    path = made.write(
        tmp_path, noScaledYears="2", keyScaledYears="2006 2007", keyParScaledYA="0 0 0 0 0; 1 1 1 1 1"
    )
    model, notes = imported(path, tmp_path)
    assert "keys of `keyParScaledYA`, so they are not estimated" in notes
    assert sum("log_scale" in node.parameter.address for node in model.fixed_nodes) == 1


def test_any_name_an_old_release_and_a_folder_of_its_own_give_the_same_model(tmp_path):
    def model_of(path):
        return convert(path, "new").text.partition("\ndata {")[2]

    plain = made.write(tmp_path)
    expected = model_of(plain)
    plain.parent.rename(tmp_path / "data")
    other = tmp_path / "conf" / "final run.txt"
    other.parent.mkdir()
    old = made.configuration(maxAgePlusGroup="1", predVarObsLink=None, fracMixN="0", hockeyStickCurve="20")
    other.write_bytes(old.replace("\n", "\r\n").encode("utf-8-sig"))
    assert expected
    assert model_of(other) == expected


def test_the_file_is_tidy_and_commented_in_spanish(tmp_path):
    path = made.write(tmp_path, **CASES["correlated and linked errors with missing values, Ricker"][0])
    text = convert(path, "new", "es").files(tmp_path / "new.stock")[tmp_path / "new.stock"]
    assert formatted(Source("new.stock", text)) == text
    assert "# La F que se informa (`fbarRange`)." in text
