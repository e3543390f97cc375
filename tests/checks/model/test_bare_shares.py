"""A share over 1 that lacks its % sign."""

import pytest

from cbadsl.assessment.loading import load_model
from tests.advice.small import text
from tests.helpers import STOCKS, model_of


def said(model):
    return [str(warning.message) for warning in model.warnings if warning.code == "bare-share"]


def with_increase(formula):
    return model_of(text(f"let ten = 10\ncontrol_rule {{ f = 0.2; max_increase = {formula} }}"))


@pytest.mark.parametrize(
    "formula", ["10", "ten", "when ssb > 1 t then 10 else 5%", "by year { ..2003 = 5%; 2004.. = 10 }"]
)
def test_a_bare_ten_is_warned_of(formula):
    assert said(with_increase(formula)) == ["`max_increase` is 10, which means 1,000%"]


@pytest.mark.parametrize(
    "formula", ["1000%", "10%", "0.1", "1.9", "ten / 100", "when year > 2003 then 1 else 0"]
)
def test_a_share_that_is_plainly_meant_is_quiet(formula):
    assert said(with_increase(formula)) == []


@pytest.mark.parametrize(("depletion", "count"), [("2", 1), ("200%", 0), ("1.2", 0)])
def test_the_initial_depletion_is_such_a_share(depletion, count):
    overrides = [f"production.initial_depletion={depletion}"]
    assert len(said(load_model(STOCKS / "starters" / "production.stock", overrides=overrides))) == count
