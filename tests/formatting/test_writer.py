"""What the writer writes parses to the tree that it was given."""

import random
from dataclasses import fields

import pytest

from cbadsl.formatting import layout
from cbadsl.formatting.formatter import formatted
from cbadsl.formatting.writer import write_file, write_formula
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.language.parser import parse, parse_formula
from cbadsl.language.source import Source, Span
from tests.helpers import ROOT, STOCKS

NOWHERE = Span(Source("", ""), 0, 0)
OPERATORS = ["or", "and", "<", "<=", "==", "!=", "+", "-", "*", "/", "^"]
NUMBERS = [0.0, 1.0, 1990.0, 0.5, 1.234, 120.001, 1e-7, 1e22, 0.1 + 0.2]
TEXTS = ["", "a b", r"C:\data\#1.csv", 'say "no" }', '"first', "two\nlines; let x = 1", "año"]
UNITS = [("t", None), ("%", None), (None, "t"), ("millions", "t")]


def shape(node):
    """A tree as nested tuples, without its places and its layout."""
    if isinstance(node, layout.OnNewLine):
        return shape(node.value)
    if isinstance(node, tuple):
        return tuple(shape(item) for item in node if not isinstance(item, layout.Comment | layout.BlankLine))
    if not isinstance(node, s.Syntax):
        return node
    kind = next(kind for kind in type(node).__mro__ if kind.__module__ == s.__name__)
    return (kind.__name__, *(shape(getattr(node, f.name)) for f in fields(node) if f.name != "span"))


class RandomTrees:
    """Trees with any node in any place, whether or not they mean anything."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.choose = self.random.choice

    def maybe(self, make):
        return make() if self.random.random() < 0.5 else None

    def several(self, make, least=0):
        return tuple(make() for _ in range(self.random.randint(least, 2)))

    def name(self):
        return s.Name(NOWHERE, self.choose(["a", "e5", "año", "_t", "value"]))

    def unit(self):
        return s.UnitName(NOWHERE, *self.choose(UNITS))

    def formula(self, depth):
        def part():
            return self.formula(depth - 1)

        def arguments():
            return self.several(lambda: s.Argument(NOWHERE, self.maybe(self.name), part()))

        def pieces():
            return self.several(lambda: s.Piece(NOWHERE, part(), part()))

        def cases():
            return self.several(lambda: s.Case(NOWHERE, part(), part()), least=1)

        leaves = [
            self.name,
            lambda: s.Number(NOWHERE, self.choose(NUMBERS), self.maybe(self.unit)),
            lambda: s.Number(NOWHERE, 6.0, plus_group=True),
            lambda: s.Text(NOWHERE, self.choose(TEXTS)),
        ]
        operations = [
            lambda: s.Binary(NOWHERE, self.choose(OPERATORS), part(), part()),
            lambda: s.Unary(NOWHERE, self.choose(["-", "+", "not"]), part()),
        ]
        others = [
            lambda: s.Attribute(NOWHERE, part(), self.name()),
            lambda: s.Call(NOWHERE, part(), arguments()),
            lambda: s.Index(NOWHERE, part(), arguments()),
            lambda: s.Range(NOWHERE, part(), self.maybe(part)),
            lambda: s.Range(NOWHERE, None, part()),
            lambda: s.ListOf(
                NOWHERE, self.maybe(self.name), self.several(part, 1), self.choose([True, False])
            ),
            lambda: self.choose([s.ByLabel, layout.OneLineByLabel])(NOWHERE, self.name(), pieces()),
            lambda: self.choose([s.When, layout.WhenInLines])(NOWHERE, cases(), part()),
            lambda: s.WithUnit(NOWHERE, part(), self.unit()),
            lambda: layout.OnNewLine(NOWHERE, part()),
        ]
        return self.choose(leaves + 4 * operations + others if depth else leaves)()

    def statement(self, depth):
        def formula():
            return self.formula(self.random.randint(0, 3))

        def body():
            return self.several(lambda: self.statement(depth - 1))

        def parameters():
            return self.several(lambda: s.FunctionParameter(NOWHERE, self.name(), self.maybe(formula)))

        def label():
            return self.choose([None, self.name(), s.Text(NOWHERE, "a { title")])

        simple = [
            lambda: s.Assignment(NOWHERE, formula(), formula(), self.maybe(formula), self.maybe(formula)),
            lambda: s.Assignment(NOWHERE, self.name(), formula()),
            lambda: s.Let(NOWHERE, self.name(), formula()),
            lambda: s.Observation(NOWHERE, self.name(), formula(), formula()),
            lambda: s.Requirement(NOWHERE, formula()),
            lambda: s.Include(NOWHERE, s.Text(NOWHERE, r"..\a b.stock")),
            lambda: layout.Comment(NOWHERE, self.choose(TEXTS)),
            lambda: layout.BlankLine(NOWHERE),
        ]
        nested = [
            lambda: self.choose([s.Block, layout.OneLineBlock])(NOWHERE, self.name(), label(), body()),
            lambda: s.Function(NOWHERE, self.name(), parameters(), body(), self.choose(["", "One.\nTwo."])),
        ]
        return self.choose(simple + 2 * nested if depth else simple)()


def test_random_trees_parse_to_themselves_before_and_after_formatting():
    for seed in range(400):
        trees = RandomTrees(seed)
        statements = (layout.BlankLine(NOWHERE), trees.statement(2), trees.statement(2))
        text = write_file(statements)
        assert shape(parse(Source("", text))) == shape(statements), text
        assert shape(parse(Source("", formatted(Source("", text))))) == shape(statements), text


def test_the_bundled_files_parse_to_the_same_trees_when_written_again():
    files = [*STOCKS.rglob("*.stock"), *(ROOT / "cbadsl").rglob("*.stock")]
    assert files
    for file in files:
        statements = parse(Source(file.name, file.read_text(encoding="utf-8")))
        assert shape(parse(Source("", write_file(statements)))) == shape(statements), file.name


def without_each_pair_of_brackets(text):
    opened = []
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")":
            start = opened.pop()
            yield f"{text[:start]} {text[start + 1 : position]} {text[position + 1 :]}"


def test_no_bracket_in_a_random_formula_could_be_left_out():
    pairs = 0
    for seed in range(1000):
        tree = RandomTrees(seed).formula(3)
        for text in without_each_pair_of_brackets(write_formula(tree)):
            # The label of a piece is guarded against a line break, and 6+ against an addition, wherever they stand.
            if "{" in text or "6+" in text:
                continue
            pairs += 1
            try:
                other = shape(parse_formula(Source("", text)))
            except InputError:
                continue
            assert other != shape(tree), text
    assert pairs > 100


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("(a - b) - (c - d)", "a - b - (c - d)"),
        ("(a ^ b) ^ (c ^ (-d))", "(a ^ b) ^ c ^ -d"),
        ("-(a ^ 2) * ((-a) ^ 2)", "-a ^ 2 * (-a) ^ 2"),
        ("(a * b)[age = (1 + 1)..(6+)]", "(a * b)[age = 1 + 1..6+]"),
        ("(120_000 t) + (0.00001 t)", "120_000 t + 0.00001 t"),
    ],
)
def test_brackets_and_digits(given, written):
    assert write_formula(parse_formula(Source("", given))) == written


@pytest.mark.parametrize(
    "node",
    [
        s.Text(NOWHERE, 'a""" } let b = """c'),
        s.Text(NOWHERE, 'ends in "'),
        s.Name(NOWHERE, "a + b"),
        s.Name(NOWHERE, "when"),
        s.Number(NOWHERE, float("nan")),
        s.Number(NOWHERE, float("inf")),
        s.Number(NOWHERE, -1.0),
        s.Range(NOWHERE, None, None),
    ],
)
def test_what_the_language_cannot_hold_is_refused(node):
    with pytest.raises(ValueError):
        write_formula(node)
