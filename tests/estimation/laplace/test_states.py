"""The change to states and the cut into years only save time: the marginal is that of the file as it is written.

The reference here takes the joint from the ordinary tape, in terms of deviations, with a dense Hessian.
"""

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import minimize

from cbadsl.backends.casadi.tape import objective_tape
from cbadsl.estimation.fitted import fit_model, objective_of
from cbadsl.estimation.laplace import tapes
from cbadsl.estimation.laplace.array_joint import ArrayJoint
from cbadsl.estimation.laplace.banded import Band
from cbadsl.estimation.settings import Settings
from tests.helpers import model_of

# The numbers are made up.
STOCK = """
stock "Made up" { language = 1; model = catch_at_age; years = 2001..2010; ages = 1..3+; numbers = thousands }
data {
  landings = by year [50, 62, 55, 71, 60, 48, 52, 66, 58, 45] in t
  index    = by year [1, 1.2, 0.9, missing, 0.8, 0.7, 1, 1.1, 0.9, 1.3] * [90, 70, 80] in thousands
}
let spread = estimate(0.3, within = 0..)
let q      = estimate(1, within = 0..)
growth { stock = [1, 2, 3] in kg }
maturity { at_age = [0, 1, 1] }
mortality { natural = 0.3 }
initial_state { numbers = [100, 70, 80] in thousands }
recruitment { curve = estimate(100 thousands, within = 0..) }
fleet trawl { f = 0.2; selectivity = [0.5, 1, 1] }
survey winter { time = 0.5 }
likelihood {
  landings: landings ~ lognormal(trawl.yield, cv = 0.1)
  index:    index ~ lognormal(q * winter.numbers, cv = 0.3)
}
"""
LATER = "first_year + 1..last_year"


def effects(over, prior="normal(0, sd = spread)"):
    return f"estimate(0, over = {over}, random = true, prior = {prior})"


RECRUITS = f"recruitment.deviations={effects(LATER)}"
SURVIVAL = f"mortality.survival_deviations={effects(f'[{LATER}, ages[2..]]')}"
BOTH = [RECRUITS, SURVIVAL]
AR1 = "autocorrelated(0, sd = spread, rho = estimate(0.4, within = -1..1))"
BY_AGE_AND_YEAR = (
    "multivariate_normal(0, sd = spread, across_ages = ar1(0.5), across_years = ar1(estimate(0.3)))"
)
CURVE = "recruitment.curve=beverton_holt_steepness(0.7, recruits = estimate(150 thousands, within = 0..))"
SEXES = [
    'stock.sexes=["female", "male"]',
    "initial_state.numbers=([100, 70, 80] in thousands) * by sex [0.5, 0.5]",
    "likelihood.index=none",
]

# Each case's overrides, and whether its years can share their tapes.
CASES = {
    "recruits": ([RECRUITS], False),
    "survival": (BOTH, True),
    "a curve and a bias correction": (
        [*BOTH, CURVE, "recruitment.sigma=spread", "recruitment.bias_correction=true", "recruitment.lag=2"],
        True,
    ),
    "a curve and no first recruits": (
        [*BOTH, CURVE, "initial_state.numbers=(70 thousands + 0 fish * age)[age = 2..]"],
        True,
    ),
    "some years and one age": (
        [f"mortality.survival_deviations={effects('[2004..2007, ages[2..2]]')}"],
        False,
    ),
    "one deviation for all ages": ([f"mortality.survival_deviations={effects(LATER)}"], False),
    "survival in two dimensions": (
        [RECRUITS, f"mortality.survival_deviations={effects(f'[{LATER}, ages[2..]]', BY_AGE_AND_YEAR)}"],
        True,
    ),
    "F": (
        [
            *BOTH,
            "trawl.f=estimate(0.2, over = years, within = 0.., random = true, prior = lognormal_walk(spread))",
        ],
        True,
    ),
    "F solved from the catch": (
        [*BOTH, "trawl.f=none", "trawl.takes=landings", "likelihood.landings=none"],
        True,
    ),
    "selectivity": (
        [*BOTH, f"trawl.selectivity=logistic(a50 = 1 + random_walk({effects(LATER)}), spread = 2)"],
        True,
    ),
    "M": ([*BOTH, f"mortality.natural=0.3 * exp({effects('[years, ages]', BY_AGE_AND_YEAR)})"], True),
    "M by age alone": ([*BOTH, f"mortality.natural=0.3 * exp({effects('ages')})"], True),
    "catchability": ([f"q=exp({effects('years', AR1)})"], True),
    "a closed-form catchability": (
        [*BOTH, "likelihood { index: index ~ lognormal_index(winter.numbers, cv = 0.3) }"],
        False,
    ),
    "growth": ([*BOTH, CURVE, f"growth.catch=([1, 2, 3] in kg) * exp({effects('years', AR1)})"], True),
    "deviations that are read twice": (
        [*BOTH, "mortality.natural=0.3 * exp(mean(mortality.survival_deviations, over = age))"],
        None,
    ),
    "two sexes with one deviation": ([*BOTH, *SEXES], False),
    "two sexes with their own": (
        [RECRUITS, *SEXES, f"mortality.survival_deviations={effects(f'[{LATER}, sex, ages[2..]]')}"],
        True,
    ),
    "seasons": ([*BOTH, "stock.seasons=2", "stock.step=season"], True),
}


def model_in(case):
    overrides, _ = CASES[case]
    blocks = [own for own in overrides if own.startswith("likelihood {")]
    text = STOCK + "".join(f"scenario other {{ {block} }}" for block in blocks)
    return model_of(
        text, *(own for own in overrides if own not in blocks), scenario="other" if blocks else None
    )


def dense_marginal(model):
    """The Laplace approximation, as a function of the natural fixed effects."""
    is_random = np.concatenate([np.full(own.start.size, own.random) for own in model.parameters])
    is_logarithm = np.concatenate([np.full(own.start.size, own.logarithmic) for own in model.parameters])[
        is_random
    ]
    u = ca.SX.sym("u", int(is_random.sum()))
    fixed = ca.SX.sym("fixed", int((~is_random).sum()))
    theta = ca.SX(len(is_random), 1)
    theta[np.flatnonzero(is_random).tolist()] = ca.if_else(ca.DM(1.0 * is_logarithm), ca.exp(u), u)
    theta[np.flatnonzero(~is_random).tolist()] = fixed
    joint = ca.sum1(objective_tape(model, keep_arrays=False)(theta, model.observations))
    hessian, gradient = ca.hessian(joint, u)
    function = ca.Function("joint", [u, fixed], [joint, gradient, hessian])

    def marginal(at):
        def part(number):
            return lambda point: function(point, at)[number].full().squeeze()

        start = model.start[is_random]
        start[is_logarithm] = np.log(start[is_logarithm])
        mode = minimize(part(0), start, jac=part(1), hess=part(2), method="trust-exact").x
        for _ in range(2):
            mode = mode - np.linalg.solve(part(2)(mode), part(1)(mode))
        return part(0)(mode) + np.linalg.slogdet(part(2)(mode) / (2 * np.pi))[1] / 2

    return marginal


@pytest.mark.parametrize("case", CASES)
def test_the_marginal_and_its_gradient_are_those_of_the_deviations(case):
    model = model_in(case)
    _, shares_tapes = CASES[case]
    marginal = objective_of(model)
    start = marginal.space.start
    value, gradient = marginal.value_and_gradient(start)

    expected = dense_marginal(model)
    assert value == pytest.approx(expected(start), abs=1e-8)
    move = 1e-5 * start * np.random.default_rng(0).uniform(0.5, 1, start.size)
    assert gradient @ move == pytest.approx((expected(start + move) - expected(start - move)) / 2, rel=1e-5)
    if shares_tapes is not None:
        assert marginal.joint.shares_tapes == shares_tapes


@pytest.mark.parametrize("case", ["a curve and a bias correction", "a closed-form catchability"])
def test_whole_arrays_give_the_same_fit_as_unrolled_tapes(case, monkeypatch):
    model = model_in(case)
    unrolled = fit_model(model)
    monkeypatch.setattr(tapes, "MAX_WORK", 0)
    arrays = fit_model(model, Settings(backend="portable"))
    assert isinstance(arrays.objective.joint, ArrayJoint)
    assert arrays.fit.objective == pytest.approx(unrolled.fit.objective, abs=1e-7)
    np.testing.assert_allclose(arrays.theta, unrolled.theta, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(arrays.fit.se, unrolled.fit.se, rtol=1e-4)


def test_the_states_and_the_deviations_lead_back_to_each_other():
    model = model_of(STOCK, *BOTH, CURVE)
    marginal = objective_of(model)
    theta = model.start + np.random.default_rng(1).normal(0, 0.2, model.start.size) * (model.start == 0)
    fixed = marginal.begin_at(theta)
    np.testing.assert_allclose(marginal.elements.theta(marginal.first_u, fixed, marginal.observations), theta)


def test_machine_code_gives_the_same_gradient():
    model = model_of(STOCK, *BOTH)
    portable, native = (objective_of(model, backend) for backend in ("portable", "native"))
    assert native.backend == "native"
    start = portable.space.start
    np.testing.assert_allclose(
        np.hstack(native.value_and_gradient(start)), np.hstack(portable.value_and_gradient(start)), rtol=1e-9
    )


@pytest.mark.parametrize(("size", "reach"), [(1, 0), (7, 6), (50, 3), (64, 16), (70, 23)])
def test_the_band_gives_the_determinant_and_the_inverse(size, reach):
    random = np.random.default_rng(size)
    lower = np.tril(np.triu(random.uniform(-1, 1, (size, size)), -reach))
    shuffled = random.permutation(size)
    matrix = (lower + lower.T + (2 * reach + 3) * np.eye(size))[np.ix_(shuffled, shuffled)]
    rows, columns = np.nonzero(np.tril(matrix))
    band = Band(size, rows, columns, np.arange(size))
    factor = band.factor(band.matrix(matrix[rows, columns]))
    inverse = np.linalg.inv(matrix)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.inverse_at_entries(), inverse[rows, columns], atol=1e-14)
    root = factor.root_of_inverse()
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-14)
