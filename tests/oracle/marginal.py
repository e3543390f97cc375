"""The oracle's Laplace approximation: dense, by differences, and over the deviations as the file writes them.

`python -m tests.oracle.marginal 50` compares it with cbadsl's fits of 50 made-up stocks.
"""

import argparse
from dataclasses import dataclass, replace
from itertools import combinations
from math import exp, log, pi, sqrt

import numpy as np
from scipy.optimize import minimize

from tests.oracle import product
from tests.oracle.comparison import Verdict
from tests.oracle.future import Conditions
from tests.oracle.populations import year_of
from tests.oracle.random_stock import (
    OBSERVATION_SD,
    SD_MEDIAN,
    SD_SPREAD,
    random_features_of,
    random_stock,
    written_with_effects,
)
from tests.oracle.stock import FIRST_YEAR, YEARS, Ages

# The steps of the differences, in the random effects and in the logarithm of the estimated sd.
STEP = 3e-4
SD_STEP = 0.02
# What such differences can tell. The estimate's tolerance is in standard errors, and the last two are relative.
OBJECTIVE_TOLERANCE = 1e-5
ESTIMATE_TOLERANCE = 1e-3
MODE_TOLERANCE = 1e-6
ERROR_TOLERANCE = 1e-3


class Normal:
    """Minus the log density of a normal vector of mean 0."""

    def __init__(self, covariance):
        self.precision = np.linalg.inv(covariance)
        self.constant = np.linalg.slogdet(2 * pi * covariance)[1] / 2

    def __call__(self, errors):
        return errors @ self.precision @ errors / 2 + self.constant


def ar1(count, rho):
    return rho ** np.abs(np.subtract.outer(range(count), range(count)))


def density_of(effect, sd):
    """Minus the log density of an effect's cells, by year and then by age."""
    years, ages = effect.shape
    if "walk" in effect.process:
        of_steps = Normal(sd**2 * np.eye(years - 1))
        return lambda cells: of_steps(np.diff(cells))
    correlations = np.eye(years * ages)
    if effect.process in ("ar1", "ar1_of_both"):
        correlations = np.kron(ar1(years, effect.rho), ar1(ages, effect.rho))
    if effect.process == "equal_over_ages":
        correlations = np.kron(np.eye(years), effect.rho + (1 - effect.rho) * np.eye(ages))
    normal = Normal(sd**2 * correlations)
    if effect.process == "factor_normal":
        # The density is that of the factors, and the integral is over their logarithms.
        return lambda cells: normal(np.exp(cells) - 1) - cells.sum()
    return normal


def solved(year, numbers, efforts):
    """The efforts, with those of the fleets whose landings are given."""
    takes = [fleet.takes and fleet.takes[year.conditions.year] for fleet in year.model.fleets]
    for _ in range(500):
        rates = year.yields_per_f(numbers, efforts)
        better = [take / rate if take else f for take, rate, f in zip(takes, rates, efforts, strict=True)]
        if all(abs(new - old) <= 1e-15 * new for new, old in zip(better, efforts, strict=True)):
            break
        efforts = better
    return better


class Joint:
    """Minus the log density of the data and of `u`, which is all the random effects in a row."""

    def __init__(self, stock, process_sd):
        self.stock = stock
        self.model = replace(stock.model)
        self.years = {year: year_of(self.model, Conditions(year)) for year in YEARS}
        self.places = {}
        self.densities = {}
        self.size = 0
        for name, effect in stock.effects.items():
            self.densities[name] = density_of(effect, effect.sd if self.size else process_sd)
            self.places[name] = slice(self.size, self.size + np.prod(effect.shape))
            self.size = self.places[name].stop
        # A fixed effect's prior has no constants.
        self.prior = (log(process_sd / SD_MEDIAN) / SD_SPREAD) ** 2 / 2
        self.is_seen = ~np.isnan(stock.index)
        correlations = np.kron(np.eye(len(YEARS)), ar1(stock.index.shape[1], stock.index_rho))
        seen = self.is_seen.ravel()
        self.of_index = Normal(OBSERVATION_SD**2 * correlations[np.ix_(seen, seen)])
        if stock.landings is not None:
            self.has_landings = ~np.isnan(stock.landings[:, 0])
            self.of_landings = Normal(OBSERVATION_SD**2 * np.eye(self.has_landings.sum()))

    def by_year(self, u, name):
        """An effect's row for each of its years; nothing if the stock lacks it."""
        if name not in self.places:
            return {}
        effect = self.stock.effects[name]
        return dict(zip(effect.years, u[self.places[name]].reshape(effect.shape).tolist(), strict=True))

    def history(self, u):
        outcomes = self.with_ages(u) if isinstance(self.model, Ages) else self.with_production(u)
        return list(outcomes.values())

    def with_production(self, u):
        deviations = self.by_year(u, "production")
        past = {FIRST_YEAR: self.years[FIRST_YEAR].as_fitted({})}
        for year in YEARS[1:]:
            biomass = past[year - 1].left * exp(deviations[year][0])
            past[year] = self.years[year].fished(biomass, self.model.landings[year] / biomass)
        return past

    def with_ages(self, u):
        model = self.model
        model.survival_deviations = self.by_year(u, "survival") or self.stock.model.survival_deviations
        deviations = {year: own for year, (own,) in self.by_year(u, "recruits").items()} or model.deviations
        of_f = self.by_year(u, "f")
        past = {}
        for label, year in self.years.items():
            efforts = list(year.pattern)
            if of_f:
                efforts[self.stock.fleet] *= exp(of_f[label][0])
            numbers = model.initial_numbers
            if label > FIRST_YEAR:
                numbers = year.numbers(past, efforts, exp(deviations[label]))
            if any(fleet.takes for fleet in model.fleets):
                efforts = solved(year, numbers, efforts)
            past[label] = year.fished(numbers, efforts)
        return past

    def __call__(self, u):
        stock = self.stock
        past = self.history(u)
        total = self.prior + sum(density(u[self.places[name]]) for name, density in self.densities.items())
        errors = np.log(stock.index / np.reshape([year.start for year in past], stock.index.shape))
        if "q" in self.places:
            errors -= u[self.places["q"], None]
        if stock.has_closed_form_q:
            errors -= np.nanmean(errors, axis=0)
        total += self.of_index(errors[self.is_seen])
        if stock.landings is not None:
            landed = np.array([year.by_fleet[stock.fleet] for year in past])
            total += self.of_landings(
                np.log(stock.landings[self.has_landings, 0] / landed[self.has_landings])
            )
        return total

    def log_biomass(self, u):
        return np.log([year.biomass for year in self.history(u)])


def slopes(function, u, step=1e-5):
    return np.array(
        [(function(u + move) - function(u - move)) / (2 * step) for move in step * np.eye(len(u))]
    )


def hessian(function, u):
    centre = function(u)

    def curvature(move):
        return (function(u + move) - 2 * centre + function(u - move)) / STEP**2

    moves = STEP * np.eye(len(u))
    found = np.diag([curvature(move) for move in moves])
    for i, j in combinations(range(len(u)), 2):
        found[i, j] = found[j, i] = (curvature(moves[i] + moves[j]) - found[i, i] - found[j, j]) / 2
    return found


@dataclass
class Laplace:
    marginal: float
    mode: np.ndarray
    covariance: np.ndarray


def laplace(joint, near=None):
    """The approximation, from no deviations or from one at `near` fixed effects."""
    if near is None:
        # In these units the first step is short, and does not empty the stock.
        u = (
            minimize(lambda hundredths: joint(hundredths / 100), np.zeros(joint.size), method="L-BFGS-B").x
            / 100
        )
        covariance = np.linalg.inv(hessian(joint, u))
    else:
        u, covariance = near.mode, near.covariance
    for _ in range(50):
        step = covariance @ slopes(joint, u)
        u = u - step
        if np.abs(step).max() < 1e-8:
            curvatures = hessian(joint, u)
            integral = np.linalg.slogdet(curvatures / (2 * pi))[1] / 2
            return Laplace(joint(u) + integral, u, np.linalg.inv(curvatures))
    raise ArithmeticError("the oracle found no mode")


def compare_fit(stock, results, verdict):
    """The objective, that it is least at the estimate, and the biomass with its standard errors."""
    estimate = results["fit"]["parameters"]["process_sd"]
    sd = estimate["value"]
    joint = Joint(stock, sd)
    fit = laplace(joint)
    verdict.same("marginal", "objective", results["fit"]["objective"], fit.marginal, OBJECTIVE_TOLERANCE)

    above, below = (laplace(Joint(stock, sd * exp(step)), fit) for step in (SD_STEP, -SD_STEP))
    error = SD_STEP / sqrt(above.marginal - 2 * fit.marginal + below.marginal)
    slope = (above.marginal - below.marginal) / (2 * SD_STEP)
    verdict.same("estimate", "standard errors from the minimum", 0, slope * error, ESTIMATE_TOLERANCE)
    verdict.same("errors", "se of the sd", estimate["se"], sd * error, ERROR_TOLERANCE * sd * error)

    biomass = np.exp(joint.log_biomass(fit.mode))
    by_effect = slopes(joint.log_biomass, fit.mode)
    by_sd = (joint.log_biomass(above.mode) - joint.log_biomass(below.mode)) / (2 * SD_STEP)
    errors = biomass * np.sqrt(np.diag(by_effect.T @ fit.covariance @ by_effect) + (by_sd * error) ** 2)
    for place, year in enumerate(YEARS):
        found = results["series"]["biomass"][place]
        verdict.same("mode", f"biomass[{year}]", found, biomass[place], MODE_TOLERANCE * biomass[place])
        found = results["series_se"]["biomass"][place]
        verdict.same(
            "errors", f"se of biomass[{year}]", found, errors[place], ERROR_TOLERANCE * errors[place]
        )


def judged_marginal(seed, features=None):
    """Fits a made-up stock with cbadsl, and sets the oracle beside it."""
    stock = random_stock(seed, random_features_of(seed) if features is None else features)
    run = product.run(written_with_effects(stock, seed))
    verdict = Verdict()
    if run.refusal or run.failure:
        verdict.findings.append(("no fit", run.refusal or run.failure["message"]))
    else:
        compare_fit(stock, run.results, verdict)
    return verdict


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.oracle.marginal", description=__doc__)
    parser.add_argument("stocks", type=int, help="how many stocks to compare")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first stock")
    options = parser.parse_args()
    disagreed = 0
    for seed in range(options.first, options.first + options.stocks):
        findings = judged_marginal(seed).findings
        disagreed += bool(findings)
        print(f"seed {seed}:", *findings[0] if findings else ["agreed"], flush=True)
    print(f"{disagreed} of {options.stocks} stocks disagreed")
    return bool(disagreed)


if __name__ == "__main__":
    raise SystemExit(main())
