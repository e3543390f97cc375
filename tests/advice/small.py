"""The made-up stock of tests/helpers.py, worked by hand in tonnes and single fish."""

import numpy as np
from scipy.optimize import brentq

from cbadsl.language.messages import Message
from tests.helpers import SMALL_STOCK, assess, model_of

WEIGHT, MATURE, SELECTIVITY = np.array([1, 2, 3]) / 1000, np.array([0, 1, 1]), np.array([0.5, 1, 1])


def step(numbers, f, recruits=1e5):
    alive = numbers * np.exp(-0.2 - f * SELECTIVITY)
    return np.array([recruits, alive[0], alive[1] + alive[2]])


def catch(numbers, f):
    z = 0.2 + f * SELECTIVITY
    return (WEIGHT * numbers * f * SELECTIVITY / z * (1 - np.exp(-z))).sum()


def ssb(numbers):
    return (WEIGHT * MATURE * numbers).sum()


def f_taking(numbers, wanted):
    return brentq(lambda f: catch(numbers, f) - wanted, 0, 5, xtol=1e-14)


N2005 = step(step(step(step(np.array([1e5, 5e4, 2e4]), 0.3), 0.3), 0.3), 0.3)
N2006 = step(N2005, 0.3)


def text(more, projection=""):
    block = f"projection {{ years = 2006..2010; recruits = 100 thousands; replicates = 3; {projection} }}"
    return f"{SMALL_STOCK}{block}\n{more}"


def run(more, *overrides, projection=""):
    return assess(model_of(text(more, projection), *overrides))


def option(results, name):
    return next(option for option in results["projection"]["options"] if option["name"] == name)


def steps(results):
    return " ".join(Message.from_json(step).render("en") for step in results["advice"][0]["steps"])


def warned(results):
    return {warning["code"]: warning["message"] for warning in results["warnings"]}
