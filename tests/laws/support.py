"""What the laws share."""

import os

import numpy as np
from hypothesis import settings

from cbadsl.backends.numpy.model import NumpyModel

_NUMERIC = [
    "series",
    "reference_points",
    "advice",
    "projection",
    "risk_curves",
    "catch_msy",
    "yield_curves",
    "at_age",
    "production",
]


def examples(count):
    """`CBADSL_EXAMPLES=300` runs each law that many times, where a usual run has time for `count`."""
    return settings(max_examples=int(os.environ.get("CBADSL_EXAMPLES", count)))


def values_of(model, *formulas):
    """At the starting parameters, in tonnes and single fish."""
    numpy = NumpyModel(model)
    nodes = {formula: model.quantity(formula) for formula in formulas}
    return [value[..., 0] for value in numpy.stage(nodes)(numpy.history(model.start)).values()]


def objective_at_start(model):
    numpy = NumpyModel(model)
    return sum(float(value[0]) for value in numpy.terms(numpy.history(model.start)).values())


def numbers_in(results, sections=_NUMERIC, names=None):
    """Each number under its path, with `names` put back to what they were before a renaming."""
    found = {}

    def visit(value, path):
        if isinstance(value, dict) and "template" not in value:
            for key, item in value.items():
                for old, new in (names or {}).items():
                    key = key.replace(new, old)
                visit(item, f"{path}.{key}")
        elif isinstance(value, list):
            for index, item in enumerate(value):
                visit(item, f"{path}[{item.get('name', index) if isinstance(item, dict) else index}]")
        elif isinstance(value, int | float):
            found[path] = value

    visit({key: results[key] for key in sections if key in results}, "")
    return found


def assert_same_numbers(found, expected, within=1e-6):
    assert expected
    assert sorted(found) == sorted(expected)
    wrong = {
        path: (found[path], value)
        for path, value in expected.items()
        if not np.isclose(found[path], value, rtol=within, atol=1e-9)
    }
    assert not wrong, dict(list(wrong.items())[:5])
