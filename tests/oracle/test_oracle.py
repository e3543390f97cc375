"""cbadsl gives the reference points, projections and CBA of a plain loop that shares no code with it."""

import ast
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbadsl.population import age_structure
from cbadsl.population.future import conditions
from cbadsl.population.future.calendar import Calendar
from tests.laws.support import examples
from tests.oracle.comparison import judged
from tests.oracle.drawing import features_of, made_up


@examples(45)
@given(st.integers(0, 2**32))
def test_cbadsl_agrees_with_the_oracle(seed):
    verdict = judged(made_up(seed, features_of(seed)), spelling=seed)
    assert not verdict.findings, f"see `python -m tests.oracle 1 --first {seed} --smallest`"


def test_the_oracle_imports_nothing_of_cbadsl():
    for path in Path(__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        reaches_out = [
            name for name in modules if name.startswith(("cbadsl", "tests.")) and "oracle" not in name
        ]
        assert not reaches_out or path.name == "product.py" or path.name.startswith("test_")


# Each puts a fault of release 1 back: a part of cbadsl, what replaces it, and the features that show it.
FAULTS = {
    "closed years count in a fleet's averages": (
        (age_structure, "fleet_weights", lambda *_: {}),
        {"several_fleets", "closures", "time_blocks"},
    ),
    "time blocks in a table are averaged": (
        (conditions, "last_block_of_table", lambda _: ()),
        {"production", "productivity_blocks"},
    ),
    "a dated change is ignored": ((Calendar, "own_change", lambda *_: None), {"dated_changes"}),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_oracle_finds_a_fault_that_is_put_back(fault, monkeypatch):
    replacement, features = FAULTS[fault]
    stock = made_up(1, features)
    assert not judged(stock, "table").findings
    monkeypatch.setattr(*replacement)
    assert "advice" in {kind for kind, _ in judged(stock, "table").findings}
