"""Small objectives for the tests of the search, written without a stock."""

import casadi
import numpy as np
import pytest

from cbadsl.dimensions import Dimension, Role
from cbadsl.estimation.objective import Objective
from cbadsl.graph.parameters import Parameter


def _parameter(name, start, lower=-np.inf, upper=np.inf, **options):
    start = np.asarray(start, dtype=float)
    dims = (Dimension.of(Role.YEAR, range(2001, 2001 + start.size)),) if start.ndim else ()
    return Parameter(name, dims, start, np.full(start.shape, lower), np.full(start.shape, upper), **options)


def _objective(terms, *parameters, observations=(), backend="portable", **options):
    theta = casadi.SX.sym("theta", sum(p.start.size for p in parameters))
    observed = casadi.SX.sym("observed", len(observations))
    tape = casadi.Function("tape", [theta, observed], [casadi.SX(terms(theta, observed))])
    return Objective(tape, parameters, np.array(observations), backend, **options)


@pytest.fixture
def parameter():
    """Builds a Parameter from its name, start and bounds."""
    return _parameter


@pytest.fixture
def objective():
    """Builds an Objective from `terms(theta, observed)` and its parameters."""
    return _objective
