"""Whole arrays against the unrolled tape, where the two could part. The stocks are made up."""

import pickle

import casadi
import numpy as np
import pytest

from cbadsl.backends.casadi import tape
from cbadsl.estimation.fitted import fit_model, objective_of
from cbadsl.estimation.posterior import Posterior
from cbadsl.estimation.refit import Refitter
from cbadsl.estimation.settings import Settings
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean, outcome_of
from tests.analyses.test_profile import ends
from tests.backends.routes import ROUTES, on_route
from tests.helpers import SMALL_STOCK, model_of

ESTIMATES = "mortality.natural=estimate(0.2)", "recruitment.deviations=estimate(0.1, over = 2002..2004)"
CLOSED_YEAR = "trawl.f=estimate(0.3) * by year [1, 1, 0, 1, 1]"
GAP = "by year [2, missing, 3, 4, 5]"


def slopes(model, formula, route):
    """The value of a formula's sum, with its first and second derivatives."""
    with on_route(route):
        function = tape.objective_tape(model, [model.quantity(formula)])
    theta = tape.kind_of(function).sym("theta", len(model.start))
    total = casadi.sum1(function(theta, model.observations))
    at = casadi.Function(
        "at", [theta], [casadi.veccat(total, *map(casadi.densify, casadi.hessian(total, theta)))]
    )
    return at(model.start).full().ravel()


@pytest.mark.parametrize(
    ("formula", "overrides"),
    [
        (f"when present({GAP}) then ln({GAP} * ssb / 1 t) else 0", []),
        (f"(ssb * {GAP})[2003..2005]", []),
        ("ln(yield / 1 t)[2004..2005]", [CLOSED_YEAR]),
        ("sqrt(trawl.catch / numbers)", [CLOSED_YEAR]),
        (
            "when yield > 0 t then sum(age * trawl.catch / sum(trawl.catch, over = age), over = age) else 0",
            [CLOSED_YEAR],
        ),
        ("exp(0.5 * ln(yield / 1 t))", [CLOSED_YEAR]),
        # The empty age is known only by following the stock for a year.
        ("sqrt(numbers / 1 thousands)", ["initial_state.numbers=[0, 50, 20] in thousands"]),
        (
            "accumulate(ssb, over = year, times = mortality.natural * by year [1, 2, 3, missing, 5])[2001..2003]",
            [],
        ),
        (f"sum(ssb * {GAP} * (mortality.natural * age), over = age)[2003..2005]", []),
        (
            "ssb",
            [
                "recruitment.curve=100 thousands * previous(ssb / 1 t * by year [1, 1, 1, 1, missing], first = 90)^0.1"
            ],
        ),
    ],
)
def test_a_cell_that_does_not_matter_cannot_spoil_the_derivatives(monkeypatch, formula, overrides):
    model = model_of(
        SMALL_STOCK + "likelihood { x: 1 ~ normal(sum(ssb) / 1 t, sd = 1) }", *ESTIMATES, *overrides
    )
    expected = slopes(model, formula, "unrolled")
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(slopes(model, formula, "arrays"), expected, rtol=1e-11, atol=1e-12)
    # The case is a real one: without the guards, it fails.
    monkeypatch.setattr(tape, "guarded", list)
    assert not np.isfinite(slopes(model, formula, "arrays")).all()


def test_the_size_alone_chooses_the_route():
    def tape_for(last_year, ages):
        text = (
            SMALL_STOCK.replace("2005", str(last_year)).replace("1..3+", f"1..{ages}+").replace("]", ", ...]")
        )
        model = model_of(text + "likelihood { x: 1 ~ normal(sum(yield) / 1 t, sd = 1) }", *ESTIMATES)
        whole = tape.objective_tape(model)
        part = tape.objective_tape(model, [model.quantity("mortality.natural")])
        assert tape.kind_of(part) is tape.kind_of(whole)
        return whole

    assert tape_for(2030, 10).is_a("SXFunction")
    short, long = tape_for(2100, 80), tape_for(2200, 80)
    assert short.is_a("MXFunction")
    (short_step,), (long_step,) = short.find_functions(), long.find_functions()
    assert short_step.n_instructions() == long_step.n_instructions()


FITTED = (
    SMALL_STOCK.replace("f = 0.3", "takes = by year [40, 60, 80, 90, 70] in t")
    + """
likelihood { survey: by year [170, 190, missing, 180, 170] * 1 t ~ lognormal(ssb, cv = 0.1) }
"""
)
DEVIATIONS = "recruitment.deviations=estimate(0, over = 2002..2004, within = -3..3, sum = 0, prior = normal(0, sd = 0.5))"


def fitted_on(route, backend):
    with on_route(route):
        model = model_of(FITTED, "mortality.natural=estimate(0.2, within = 0..)", DEVIATIONS)
        return fit_model(model, Settings(backend=backend))


@pytest.mark.parametrize("backend", ["portable", "native"])
def test_fits_refits_and_the_posterior_are_the_same_on_both_routes(backend):
    found = []
    for fitted in (fitted_on("unrolled", "portable"), fitted_on("arrays", backend)):
        objective, fit = fitted.objective, fitted.fit
        # As a worker gets them.
        refitter = pickle.loads(pickle.dumps(Refitter(objective, fit, 2)))
        posterior = pickle.loads(pickle.dumps(Posterior(objective, fit, np.zeros(4, dtype=bool), 10)))
        refits = refitter(objective.observations * np.array([[0.95], [1.1]]))
        assert fit.converged and refits.converged.all()
        at_mode, _ = posterior.log_density()(np.zeros(4))
        found.append([fit.objective, *fit.theta, *fit.se, *refits.theta.ravel(), at_mode])
    np.testing.assert_allclose(*found, rtol=1e-6)


def test_a_profile_of_whole_arrays_is_the_closed_form():
    with on_route("arrays"):
        profile = outcome_of("profile", LEVEL_STOCK).profiles["ssb[2008]"]
    reach = 1.959964 * 0.2 / np.sqrt(8)
    assert ends(profile) == pytest.approx(geometric_mean(INDEX) * np.exp([-reach, reach]), rel=1e-5)


@pytest.mark.parametrize("route", ROUTES)
def test_an_element_that_is_only_multiplied_by_zero_is_unused(route):
    text = SMALL_STOCK + "likelihood { x: by year [1, 2, 3, 4, 5] ~ normal(yield / 1 t, sd = 1) }"
    model = model_of(text, "trawl.f=estimate(0.3, over = years) * by year [1, 0, 1, 1, 1]")
    with on_route(route):
        unused = objective_of(model).unused_elements()
    assert unused.tolist() == [False, True, False, False, False]
