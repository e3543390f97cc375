"""A term with no finite value names the cell in which the trouble begins. The data are made up."""

import pytest

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of

TABLES = {
    "weights.csv": "year,1,2,3+\n2001,1,2,3\n2002,1,2,3\n2003,1,2,3\n2004,0,0,0\n2005,1,2,3\n",
    "cv.csv": "year,cv\n2001,0.1\n2002,0.2\n2003,0\n2004,0.1\n2005,0.3\n",
}
DATA = """
let index = by year [160, 190, 200, 230, 220] in t
let weights = read("weights.csv") in kg
let cvs = read("cv.csv")
"""


@pytest.mark.parametrize(
    ("component", "beginning", "cell", "argument"),
    [
        ("index ~ lognormal_index(biomass(weight = weights), cv = 0.1)", "weights.csv, row 5", "year 2004", "abundance"),
        ("index ~ lognormal_index(biomass(weight = weights))", "weights.csv, row 5", "year 2004", "abundance"),
        ("index ~ lognormal_index(biomass(weight = weights), q = 1)", "weights.csv, row 5", "year 2004", "abundance"),
        ("index ~ lognormal(biomass(weight = weights), cv = 0.1)", "weights.csv, row 5", "year 2004", "expected"),
        ("index ~ lognormal_index(ssb, cv = cvs)", "cv.csv, row 4", "year 2003", "sd"),
        ("index ~ lognormal_index(ssb * (year != 2005), cv = 0.1)", "`a` has", "year 2005", "abundance"),
        ("index * (age > 0) ~ lognormal_index(numbers * weights)", "weights.csv, row 5", "year 2004, age 1", "abundance"),
    ],
)  # fmt: skip
def test_the_zero_is_found_through_any_closed_form(tmp_path, component, beginning, cell, argument):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    model = model_of(f"{SMALL_STOCK}{DATA}likelihood {{ a: {component} }}", folder=tmp_path)
    with pytest.raises(InputError) as raised:
        check_start(NumpyModel(model))
    (problem,) = raised.value.problems
    assert str(problem.message).startswith(beginning)
    assert str(problem.message).endswith(f"has no finite value at {cell}")
    assert f"`{argument}`" in str(problem.hint)
