"""A worker builds a model again from its recipe alone."""

import pickle
import shutil

import numpy as np
import pytest

from cbadsl.analyses.recipe import Recipe
from cbadsl.assessment.loading import load_model
from tests.helpers import STOCKS


@pytest.mark.parametrize("starter", sorted(path.stem for path in (STOCKS / "starters").glob("*.stock")))
def test_a_recipe_can_be_sent_and_needs_no_file(starter, tmp_path):
    shutil.copytree(STOCKS / "starters", tmp_path / "own")
    model = load_model(tmp_path / "own" / f"{starter}.stock")
    shutil.rmtree(tmp_path / "own")
    recipe = pickle.loads(pickle.dumps(Recipe.of(model)))
    again = recipe.rebuilt(recipe.spec)
    assert [read.table.sha256 for read in again.tables] == [read.table.sha256 for read in model.tables] != []
    assert np.array_equal(again.observations, model.observations, equal_nan=True)
