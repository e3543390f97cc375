"""A family's made-up stocks are found by the name of its folder."""

import runpy
import sys

import pytest
from hypothesis import find

import cbadsl.families
import cbadsl.strategies

BUNDLED = ("catch_at_age", "cohort_analysis", "production", "catch_msy", "yield_curves")

STRATEGY = """
def write_stock(writer):
    writer.add("data", "landings = 1 t")

STRATEGY = write_stock
"""


@pytest.fixture
def strategies(tmp_path, monkeypatch):
    """The names of `cbadsl.strategies` with two further families, of which one has a strategy."""
    for name in ("a_with_strategy", "a_without_strategy"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()
    (tmp_path / "a_with_strategy" / "strategy.py").write_text(STRATEGY, encoding="utf-8")
    monkeypatch.setattr(cbadsl.families, "__path__", [*cbadsl.families.__path__, str(tmp_path)])
    yield runpy.run_path(cbadsl.strategies.__file__)
    for module in [name for name in sys.modules if name.startswith("cbadsl.families.a_with")]:
        del sys.modules[module]


def test_a_new_family_comes_last_and_one_without_a_strategy_is_left_out(strategies):
    assert strategies["FAMILIES"] == (*BUNDLED, "a_with_strategy")
    with pytest.raises(ValueError, match="a_without_strategy"):
        strategies["stocks"]("a_without_strategy")


def test_a_new_family_writes_its_own_stocks(strategies):
    text = find(strategies["stocks"]("a_with_strategy"), lambda text: True)
    assert "model = a_with_strategy" in text
    assert "landings = 1 t" in text
