"""Searches that fail at first. The objectives are made up, apart from ASAP's examples."""

import csv

import casadi
import numpy as np
import pytest

from cbadsl.estimation.fit import fit
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.refit import Refitter
from cbadsl.estimation.restarts import fit_with_restarts
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from tests.helpers import SMALL_STOCK, assess, model_of
from tests.importers.support import imported
from tests.report.examples import render

# Flat beyond 1 and -1, with its minimum at 0.5.
PLATEAU = f"""{SMALL_STOCK}
let x = estimate(1.5, within = -3..3)
likelihood {{ a: 0.5 ~ normal(clamp(x, -1, 1), sd = 0.1) }}
"""


def codes(found):
    return [problem.code for problem in found.verdict]


def test_a_sound_first_search_is_the_only_one(objective, parameter):
    model = objective(lambda t, y: (t - 2) ** 2, parameter("a", 1))
    found = fit_with_restarts(model)
    assert len(found.attempts) == 1 and not found.verdict
    assert found.theta == fit(model).theta


def test_a_plateau_is_left_and_the_analyst_is_told_in_both_languages():
    results = assess(model_of(PLATEAU))
    assert results["fit"]["parameters"]["x"]["value"] == pytest.approx(0.5)
    first, *later = results["fit"]["searches"]
    assert (first["start"], first["failure"]["code"], first["used"]) == ("file", "not-identified", False)
    assert first["objective"] == pytest.approx(12.5)
    assert [search["failure"] for search in later if search["used"]] == [None]
    assert [warning["code"] for warning in results["warnings"]] == ["fit-restarted"]
    english, spanish = (render(results, language=own)["report.html"].decode() for own in ("en", "es"))
    assert "first search failed" in english and "Scattered starting values" in english
    assert "primera búsqueda falló" in spanish and "Valores iniciales dispersos" in spanish


def test_the_seed_has_no_say():
    one, other = (fit_model(model_of(PLATEAU), Settings(seed=seed)).fit for seed in (1, 2))
    assert [own.objective for own in one.attempts] == [own.objective for own in other.attempts]
    assert one.theta == other.theta


def test_phases_that_lead_onto_a_plateau_are_dropped(objective, parameter):
    """With b held at 1.2, a follows it past 1, where the objective no longer feels a."""

    def terms(t, y):
        return (casadi.fmin(t[0], 1) - t[1]) ** 2 + 0.01 * (t[1] - 0.5) ** 2

    model = objective(terms, parameter("a", 0.7), parameter("b", 1.2, phase=2))
    assert not fit(model).converged
    found = fit_with_restarts(model, scatter=False)
    assert ("no-phases", None) in [(own.start, own.failure) for own in found.attempts]
    assert found.theta == pytest.approx([0.5, 0.5])


def test_a_fixed_element_stays_through_every_search(objective, parameter):
    def terms(t, y):
        return (casadi.fmin(t[0], 1) - t[1]) ** 2

    model = objective(terms, parameter("a", 1.5, -3, 3), parameter("b", 0))
    found = fit_with_restarts(model, start=np.array([2, 0.25]), fixed=np.array([False, True]))
    assert found.converged and found.theta == pytest.approx([0.25, 0.25])


def test_a_true_ridge_still_fails(objective, parameter):
    model = objective(lambda t, y: (t[0] + t[1] - 5) ** 2, parameter("a", 0.9, 0, 1), parameter("b", 1))
    found = fit_with_restarts(model)
    assert not found.converged
    assert (codes(found)[0], codes(found)[-1]) == ("not-identified", "restarts-failed")


def test_a_sound_minimum_above_a_failed_fit_is_reported_and_not_used(objective, parameter):
    """A plateau at 0 for a over 1, and a bowl at 2 around a = -1."""
    model = objective(lambda t, y: casadi.if_else(t > 1, 0, 2 + (t + 1) ** 2), parameter("a", 1.5, -3, 3))
    found = fit_with_restarts(model)
    assert codes(found) == ["not-identified", "lower-minimum"]
    assert str(found.verdict[1].message).endswith("is 2 lower")


def test_an_impossible_stock_is_passed_over_however_well_it_fits(objective, parameter):
    def find_fault(found):
        return Problem("impossible-stock", msg("made up"), None) if found.theta[0] > 0 else None

    model = objective(lambda t, y: casadi.fmin((t - 1) ** 2, 2 + (t + 1) ** 2), parameter("a", 1, -3, 3))
    found = fit_with_restarts(model, find_fault=find_fault)
    assert found.theta == pytest.approx([-1])
    assert codes(found) == ["fit-restarted", "lower-minimum"]


def test_a_pit_beside_a_ridge_is_found(objective, parameter):
    def terms(t, y):
        return casadi.if_else(t > 0.9, 1, casadi.log(t))

    found = fit_with_restarts(objective(terms, parameter("sigma", 1, 0, logarithmic=True)))
    assert found.attempts[0].failure.code == "not-identified"
    assert codes(found)[0] == "unbounded-likelihood"


def test_a_refit_that_collapses_begins_again_from_the_files_start(objective, parameter):
    """From the estimate, 2, data of -1 lead to a false minimum at 1.5 with a shortfall. From 0 they do not."""

    def terms(t, y):
        is_trapped = casadi.logic_and(t > 1, y < 0)
        return casadi.vertcat(casadi.if_else(is_trapped, (t - 1.5) ** 2, (t - y) ** 2), 0.01 * is_trapped)

    model = objective(terms, parameter("a", 0), observations=[2], shortfalls=[False, True])
    refitter = Refitter(model, fit(model), 2)
    data = np.array([[-1.0], [3.0]])
    refits = refitter(data)
    assert refits.theta[:, 0] == pytest.approx([1.5, 3])
    refitter.restart_failures(refits, data)
    assert refits.theta[:, 0] == pytest.approx([-1, 3])


def asap_answer(folder, table, case, column, **row):
    with (folder / table).open(encoding="utf-8") as file:
        rows = [own for own in csv.DictReader(file) if own["case"] == case and row.items() <= own.items()]
    return np.array([float(own[column]) for own in rows])


@pytest.mark.parametrize(
    ("name", "case", "starts"),
    # Whether the yellowtail's first search fails turns on the last digit of its starting values.
    [("ex2_SNEMAYT", "ex2_SNEMAYT", {"file", "reset"}), ("south", "south_better_start", {"file"})],
)
def test_asaps_hard_examples_reach_its_best_minimum(reference, tmp_path, name, case, starts):
    folder = reference / "asap3_options"
    # ASAP reads any link under 1 as no link.
    text = (folder / f"{name}.dat").read_text(encoding="utf-8").replace("-1  -2  -1", "-1  -1  -1")
    (tmp_path / "in.dat").write_text(text, encoding="utf-8")
    fitted = fit_model(imported(tmp_path / "in.dat", tmp_path)[0])
    fitted.check()
    (start,) = [own.start for own in fitted.fit.attempts if own.used]
    assert start in starts
    (objective,) = asap_answer(folder, "expected_values.csv", case, "value", quantity="objective")
    assert fitted.fit.objective == pytest.approx(objective, abs=1e-5)
    ssb = asap_answer(folder, "expected_series.csv", case, "ssb")
    assert fitted.value(fitted.model.quantity("ssb")) == pytest.approx(ssb, rel=1e-5)


def test_an_element_that_is_stuck_goes_back_to_its_start(objective, parameter):
    """As above, a strays past 1 while b is held. From its own start, with b fitted, it finds the minimum."""

    def terms(t, y):
        return (casadi.fmin(t[0], 1) - t[1]) ** 2 + (t[1] - 0.5) ** 2

    model = objective(terms, parameter("a", 0.7), parameter("b", 1.2, phase=2))
    found = fit_with_restarts(model, scatter=False)
    assert [own.start for own in found.attempts if own.used] == ["reset"]
    assert found.theta == pytest.approx([0.5, 0.5])
