"""The oracle's reference points."""

from itertools import pairwise

from scipy.optimize import brentq

from tests.oracle.future import Conditions
from tests.oracle.populations import year_of
from tests.oracle.stock import TERMINAL_YEAR, YEARS

# The product finds these by differences, with a step of 1e-5.
BY_DIFFERENCES = ("f_msy", "f_max", "f0_1")


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-14)


def first_fall(function, low, high):
    """The least value at which a function falls to 0, or None."""
    grid = [low + (high - low) * (step / 200) ** 2 for step in range(201)]
    if function(low) < 0:
        return None
    for before, after in pairwise(grid):
        if function(after) <= 0:
            return root(function, before, after)
    return None


def slope(curve, f):
    step = 1e-7
    return (curve(f + 2 * step) - curve(f)) / (2 * step)


def equilibrium_year(stock):
    conditions = Conditions(TERMINAL_YEAR + 1, "reference_points", stock.average_over or YEARS)
    return year_of(stock.model, conditions)


def reference_f(year, function, number):
    """The F of a reference point, or None if it has none."""

    def yield_per_recruit(f):
        return year.per_recruit(f).catch

    searches = {
        "spr": lambda f: year.per_recruit(f).ssb / year.per_recruit(None).ssb - number,
        "f_leaving": lambda f: year.equilibrium(f)["ssb"] / year.equilibrium(None)["ssb"] - number,
        "f_msy": lambda f: slope(lambda own: year.equilibrium(own)["yield"], f),
        "f_max": lambda f: slope(yield_per_recruit, f),
        "f0_1": lambda f: slope(yield_per_recruit, f) / slope(yield_per_recruit, year.least_f) - 0.1,
    }
    if function == "given":
        return number
    return first_fall(searches[function], year.least_f, year.max_f)
