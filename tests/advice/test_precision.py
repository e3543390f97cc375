"""The simulation error of a CBA, and the replicates that are added to narrow it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.precision import decide_precisely
from cbadsl.backends.numpy.random_numbers import BATCHES, BLOCK, draw_starts, random_numbers
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import InputError
from tests.advice.small import N2005, N2006, catch, run, ssb, step, text, warned
from tests.helpers import assess, model_of

START = "start = scaled_start(cv = 0.2)"
RULE = "control_rule { f = 1; risk_as = f; require probability(ssb[2007] < 255 t) <= 10% }"
LOW = step(N2005 * (1 + 0.2 * norm.ppf(0.1)), 0.3)
TRUE_CATCH = catch(N2006, brentq(lambda f: ssb(step(LOW, f)) - 255, 0, 2))


def test_the_stated_range_covers_the_true_catch_about_as_often_as_it_claims():
    fitted = fit_model(model_of(text(RULE, START)))
    (rule,) = fitted.model.rules
    covered = 0
    for seed in range(60):
        seeded = replace(fitted, settings=Settings(seed=seed))
        simulation = Simulation(seeded, rule.projection, None, 1000)
        chance = decide(rule, Risks([rule], {rule.projection: simulation})).catch_range
        assert chance.margin < 0.05 * TRUE_CATCH
        covered += chance.lower <= TRUE_CATCH <= chance.upper
    # Of 60 ranges of 95%, fewer than 52 would cover it once in 350 tries.
    assert covered >= 52


@pytest.mark.parametrize("precision", [0.01, 0.001])
def test_replicates_are_added_until_the_catch_is_firm(precision):
    results = run(RULE, projection=f"{START}; precision = {precision}")
    advice = results["advice"][0]
    assert advice["catch"] == pytest.approx(TRUE_CATCH, rel=precision)
    assert list(advice["simulation_error"].values()) == pytest.approx([advice["catch"]] * 2, rel=precision)
    assert results["projection"]["precision"] == {"asked": precision, "replicates": advice["replicates"]}
    assert results["projection"]["replicates"] == 3
    assert "imprecise-catch" not in warned(results)


def test_the_limit_on_replicates_is_kept_and_said():
    results = run(RULE, projection=f"{START}; precision = 0.01%; max_replicates = 3000")
    assert results["advice"][0]["replicates"] == 3000
    assert "was not reached" in warned(results)["imprecise-catch"]


def test_a_projection_with_no_chance_gains_no_replicates():
    advice = run("control_rule { f = 0.3 }", projection="precision = 1%")["advice"][0]
    assert advice["replicates"] == 3
    assert "simulation_error" not in advice


@pytest.mark.parametrize(
    "keys", ["max_replicates = 5000", "precision = 1%; max_replicates = 2", "precision = 3"]
)
def test_what_is_refused(keys):
    with pytest.raises(InputError, match=r"precision|max_replicates"):
        run(RULE, projection=keys)


def test_a_long_projection_shows_its_progress():
    seen = []
    model = model_of(text("control_rule { f = 0.3 }", START), "projection.replicates=30_000")
    assess(model, Settings(progress=lambda message: seen.append(message.render("en"))))
    assert "Projecting: 20,480 of 30,000 replicates done" in seen


def test_a_replicate_keeps_its_numbers_however_many_years_and_replicates_are_drawn():
    def drawn(years, size):
        shapes = {"start": ("normal", (3,), False), "yearly": ("normal", (years, 2), True)}
        return random_numbers(shapes, size, seed=5, block=1)

    few, many = drawn(3, 10), drawn(40, 500)
    assert (few["start"] == many["start"][:, :10]).all()
    assert (few["yearly"] == many["yearly"][:3, :, :10]).all()


def test_starts_that_are_drawn_again_follow_the_truncated_distribution():
    def feasible(values):
        return {"is feasible": values["z"] > -0.5}

    redrawn, found = np.zeros(BATCHES, dtype=int), []
    for block in range(4):
        drawn, redrawn = draw_starts(feasible, {}, {"z": ("normal", (), False)}, BLOCK, 1, block, redrawn)
        found.append(drawn["z"])
    # Plain random numbers would leave an error near 0.008 in this mean.
    assert np.mean(found) == pytest.approx(norm.pdf(-0.5) / norm.sf(-0.5), abs=0.002)
    assert redrawn.sum() / (4 * BLOCK) == pytest.approx(norm.cdf(-0.5) / norm.sf(-0.5), rel=0.01)


def test_replicates_are_not_added_once_they_only_repeat_the_sets_of_parameters():
    model = model_of(
        text("control_rule { f = 0.3 }", "parameters = bootstrap; precision = 0.1%"),
        "mortality.natural=estimate(0.2, prior = normal(0.2, sd = 0.05))",
    )
    fitted = fit_model(model)
    sets = fitted.theta * np.random.default_rng(1).uniform(0.5, 1.5, (48, 1))
    (rule,) = model.rules
    simulations = {rule.projection: Simulation(fitted, rule.projection, lambda _: sets)}
    (decision,) = decide_precisely([rule], simulations, lambda _: sets)
    assert decision.catch_range.margin > 0.001 * decision.catch()
    assert decision.simulation.replicates < 100_000
