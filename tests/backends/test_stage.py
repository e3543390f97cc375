"""Stages of generated numpy code, on small made-up graphs."""

import ast
import pickle

import numpy as np
import pytest

from cbadsl.backends.numpy.literals import comment, docstring
from cbadsl.backends.numpy.model import SendableStage, compile_stage
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import table
from cbadsl.dimensions import Dimension
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Estimate, Node
from cbadsl.graph.parameters import Parameter

AWKWARD_TEXTS = ["north\nadded = 1", "north\radded = 1", 'north"""', "north\\", "north\0", "bahía"]


def estimate(address, start):
    return Node(Estimate(Parameter(address, (), np.array(start), np.array(-np.inf), np.array(np.inf))))


def test_an_estimate_that_is_no_parameter_keeps_its_start():
    a = estimate("a", 2.0)
    b = estimate("b", 3.0)
    supplied = {"a": 20.0, "b": 30.0}
    assert compile_stage({"sum": a + b}, parameters=[a])(supplied)["sum"] == [23.0]
    assert compile_stage({"sum": a + b}, parameters=[a, b])(supplied)["sum"] == [50.0]


def test_a_sendable_stage_can_be_pickled():
    a = estimate("a", 2.0)
    weights = constant([1.0, 4.0], (Dimension.of_bins("length", [10, 12.5, 15]),))
    stage = pickle.loads(pickle.dumps(SendableStage({"scaled": a * weights}, parameters=[a])))
    assert stage({"a": [1.0, 10.0]})["scaled"].tolist() == [[1, 10], [4, 40]]


@pytest.mark.parametrize("word", AWKWARD_TEXTS)
def test_a_label_stays_in_its_comment(word):
    tables = Tables()
    name = tables.name_of(constant([1.0, 2.0], (Dimension.of_words("area", ["south", word]),)))
    defined = {}
    exec(tables.source(), {"table": table}, defined)
    assert list(defined) == [name]


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_a_docstring_reads_back_as_its_text(text):
    assert ast.literal_eval(docstring(text)) == text


def test_a_comment_cannot_set_the_encoding_of_the_file():
    source = f"{comment('coding: latin-1')}\nplace = 'bahía'\n"
    defined = {}
    exec(source.encode("utf-8"), defined)
    assert defined["place"] == "bahía"
