"""What tests of every layer share."""

import subprocess
import sys
from functools import cache
from pathlib import Path

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_fit, assess_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import fit_model
from cbadsl.language.source import Source

ROOT = Path(__file__).resolve().parent.parent
STOCKS = ROOT / "stocks"

# Made up, and small enough to work by hand: tests append blocks to it or change it with overrides.
SMALL_STOCK = """
stock "Made up" { language = 1; model = catch_at_age; years = 2001..2005; ages = 1..3+; numbers = thousands }
growth { stock = [1, 2, 3] in kg }
maturity { at_age = [0, 1, 1] }
mortality { natural = 0.2 }
initial_state { numbers = [100, 50, 20] in thousands }
recruitment { curve = 100 thousands }
fleet trawl { f = 0.3; selectivity = [0.5, 1, 1] }
"""


def model_of(text, *overrides, folder=None, scenario=None):
    """The model of a .stock text, whose files are looked for in `folder`."""
    source = Source("test.stock", text, Path(folder) / "test.stock" if folder else None)
    return load_model(source, overrides=overrides, scenario=scenario)


def value_of(model, formula):
    """A formula's value at the starting parameters, in tonnes and single fish."""
    numpy = NumpyModel(model)
    return numpy.stage({"value": model.quantity(formula)})(numpy.history(model.start))["value"][..., 0]


def values_of_formulas(model, formulas):
    """As `value_of`, for several formulas at the cost of one."""
    numpy = NumpyModel(model)
    stage = numpy.stage({formula: model.quantity(formula) for formula in formulas})
    return {formula: value[..., 0] for formula, value in stage(numpy.history(model.start)).items()}


def assess(model, settings=None):
    """A model's results, as results.json holds them."""
    return assess_model(model, settings).results.to_json()


def results_of(fitted):
    """A fit's results, as results.json holds them."""
    return assess_fit(fitted).results.to_json()


@cache
def fitted_stock(name, *overrides, scenario=None):
    """A bundled stock, fitted once for all the tests that look at it. Do not change it."""
    return fit_model(load_model(STOCKS / f"{name}.stock", overrides=overrides, scenario=scenario))


@cache
def stock_results(name, *overrides, scenario=None):
    return results_of(fitted_stock(name, *overrides, scenario=scenario))


def cbadsl(*arguments, cwd, **options):
    """Runs the command as a user would."""
    command = [sys.executable, "-X", "utf8", "-m", "cbadsl", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False, **options)
