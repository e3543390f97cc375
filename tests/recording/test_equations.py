"""The printed equations, worked out as they read, give the numbers that the model computed."""

import itertools
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Estimate, Named, Reduce, Unknown, postorder
from cbadsl.graph.operators import Reduction
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.brief import main_entries
from cbadsl.recording.equations.equations import Equations
from cbadsl.recording.equations.management import Management
from cbadsl.recording.equations.record import equations_of, graph_equations
from cbadsl.recording.equations.written import typeset
from cbadsl.report.formats.mathml import mathml
from cbadsl.results.mathematics import formula_to_json
from tests.helpers import SMALL_STOCK, STOCKS, model_of
from tests.recording.reading import Unprinted, flat, python, split, symbol_of, unit_factor, variable, word


def is_sum(node):
    return isinstance(node.operation, Reduce) and node.operation.reduction is Reduction.SUM


class Reviewer:
    """Works out each printed equation of a model, to compare it with what the model computed."""

    def __init__(self, model, write=None):
        """With `write`, the equations are those that it makes a `Management` write, and not the full listing."""
        self.model, equations = model, graph_equations(model)
        symbols = equations.symbols
        if write:
            equations = Management(equations, [entry.node for entry in main_entries(equations)])
            write(equations)
            symbols = symbols | equations.symbols
        self.dims = {equations.letters.index(dim).letter: dim for dim in model.axes.dims.values()}
        self.nodes = {}
        for node, symbol in symbols.items():
            key = (notation.name(symbol.base).tree.text, symbol.tag)
            if isinstance(node.operation, Unknown):
                continue
            if key not in self.nodes or isinstance(node.operation, Named):
                self.nodes[key] = node
        known = {str(i): node for i, node in enumerate(self.nodes.values()) if not node.unknowns}
        numpy = self.numpy = NumpyModel(model)
        # Away from the starting values, at which deviations are 0 and many mistakes would cancel.
        theta = self.theta = model.start * 1.03 + 0.001 * np.sin(np.arange(len(model.start)))
        computed = numpy.stage(known)(numpy.history(theta))
        self.values = {
            node: np.broadcast_to(computed[key][..., 0], node.shape) for key, node in known.items()
        }
        self.lines = [line for entry in equations.entries for line in entry.lines]
        self.sides = {}
        for tokens in map(flat, map(formula_to_json, self.lines)):
            if tokens[1:2] == [["sign", "="]] and "estimated" not in json.dumps(tokens):
                self.sides[symbol_of(tokens[0])[0]] = symbol_of(tokens[0])[1], tokens[2:]

    def value(self, symbol, *labels):
        if symbol not in self.nodes:
            return self.at_equilibrium(*symbol)
        node = self.nodes[symbol]
        if node not in self.values:
            return self.worked_out(symbol, labels)
        cell = tuple(dim.labels.index(label) for dim, label in zip(node.dims, labels, strict=True))
        scale = unit_factor(node.parameter.display_unit) if isinstance(node.operation, Estimate) else 1
        return self.values[node][cell] * scale

    def at_equilibrium(self, base, tag):
        """The function of F that a symbol such as SSB^eq is, worked out from a formula of the language."""
        *_, mark = tag.split()
        quantity = self.nodes[base, tag.removesuffix(mark).strip()].name
        function = {"eq": "equilibrium", "pr": "per_recruit"}[mark]

        def at(f):
            stage = self.numpy.stage({"x": self.model.quantity(f"{function}({quantity}, {f:.15f})")})
            return stage(self.numpy.history(self.theta))["x"].item()

        return at

    def read(self, tokens, node, letters):
        def labels_within(letter, runs):
            labels = self.dims[letter].labels
            return [label for label in labels if any(first <= label <= last for first, last in runs)]

        def labels_of(letter, only_some):
            name = self.dims[letter].name
            if not only_some:
                return self.model.axes.dims[name].labels
            sums = (n for n in reversed(postorder([node])) if is_sum(n) and n.along == name)
            return next(sums).args[0].dim(name).labels

        names = {"np": np, "lgamma": math.lgamma, "value": self.value, "labels_of": labels_of}
        names |= {"labels_within": labels_within, "is_letter": self.dims.__contains__}
        function = eval(f"lambda {', '.join(letters)}: {python(tokens)}", names)
        return np.errstate(all="ignore")(function)

    def formula(self, symbol):
        indices, right = self.sides[symbol]
        letters = [variable(i[0][1]) if i[0][0] == "name" else f"_{k}" for k, i in enumerate(indices)]
        return self.read(right, self.nodes[symbol], letters)

    def worked_out(self, symbol, labels):
        return self.formula(symbol)(*labels)

    def check_all(self):
        """How many equations could be checked, out of how many."""
        checked = 0
        for symbol in self.sides:
            node = self.nodes[symbol]
            try:
                formula = self.formula(symbol)
                cells = list(itertools.product(*(dim.labels for dim in node.dims)))
                # Of a large array, a sample. The step shares no factor with a usual dimension's size.
                step = 1 if len(cells) <= 700 else 101
                ours = np.array([formula(*cell) for cell in cells[::step]], dtype=float)
            except Unprinted:
                continue
            if node in self.values:
                tolerance = 1e-12 * np.abs(np.nan_to_num(ours)).max()
                np.testing.assert_allclose(
                    ours, self.values[node].ravel()[::step], rtol=1e-9, atol=tolerance, err_msg=str(symbol)
                )
            checked += 1
        return checked, len(self.sides)


FILES = sorted([*STOCKS.glob("*.stock"), *STOCKS.glob("starters/*.stock")])


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_every_printed_equation_gives_the_models_numbers(file):
    checked, total = Reviewer(load_model(file)).check_all()
    assert checked >= 0.8 * total > 0


def test_anchoitas_equations_can_all_be_worked_out_and_fit_a_page():
    reviewer = Reviewer(load_model(STOCKS / "anchoita.stock"))
    checked, total = reviewer.check_all()
    assert checked == total > 50
    assert max(map(notation.width, reviewer.lines)) < 90


def write_main(brief):
    for entry in main_entries(brief.full):
        brief.symbol(entry.node)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_the_main_equations_are_few_and_give_the_models_numbers(file):
    model = load_model(file)
    reviewer = Reviewer(model, write_main)
    checked, total = reviewer.check_all()
    assert checked >= 0.8 * total > 0
    groups = equations_of(model)
    assert len(groups["main"]) <= 16
    body = [
        line
        for group in ("main", "distributions", "main_advice")
        for entry in groups.get(group, ())
        for line in entry.lines
    ]
    assert max(map(notation.width, body)) < 95
    assert not re.search(
        r"kernel|surprise|female(?!i)|10−3|1t if",
        " ".join(text_of(formula_to_json(line)) for line in body),
    )


def test_distributions_go_by_name():
    entries = equations_of(load_model(STOCKS / "starters/catch_at_age.stock"))["distributions"]
    lines = [text_of(formula_to_json(line)) for entry in entries for line in entry.lines]
    assert lines[0] == "landingsy∼lognormal(Yytrawl,cv=0.05)"
    assert lines[2] == "catch_agesy,a∼multinomial(Cy,atrawl,size=100)"
    assert lines[4] == "εy∼normal(0,sd=σR)"


MANAGED = (
    SMALL_STOCK.replace(
        "curve = 100 thousands", "curve = beverton_holt_steepness(0.7, recruits = 100 thousands)"
    )
    + """
reference_points { target = spr(50%); limit = b0(20%); msy = f_msy() }
projection { years = 2006..2008; recruits = recruitment.curve * exp(0.3 * random_normal(over = year)) }
control_rule {
  f = ramp(ssb, lower = limit.ssb, upper = 1.6 * target.ssb, f = target.f)
  require probability(min(ssb[2007..2008]) < limit.ssb) <= 5%
}
"""
)


def test_the_equations_of_the_points_and_of_the_rule_give_the_models_numbers():
    model = model_of(MANAGED)

    def write(management):
        management.write_reference_points()
        management.write_rule(model.rules[0])

    reviewer = Reviewer(model, write)
    checked, total = reviewer.check_all()
    assert checked == total
    assert {("SSB", "target"), ("SSB", "limit"), ("F", "cba")} < reviewer.sides.keys()
    # The line that a point's F must satisfy, at that F.
    _, _, _, (goal,) = next(tree for tree in map(formula_to_json, reviewer.lines) if tree[0] == "lines")
    left, right = split(flat(goal), lambda token: token == ["sign", "="])
    node = reviewer.nodes["F", "target"]
    assert reviewer.read(left, node, [])() == pytest.approx(reviewer.read(right, node, [])()) == 0.5


def test_the_equations_of_one_recruit_give_the_models_numbers():
    def write(management):
        management.write_reference_points()
        management.entries.clear()
        management.write_equilibrium()

    checked, total = Reviewer(
        model_of(MANAGED, "trawl.selectivity=by year { ..2003 = 1; 2004.. = age / 3 }"), write
    ).check_all()
    assert checked == total >= 6


def test_risks_and_projections_come_from_the_graph():
    groups = equations_of(model_of(MANAGED, "projection.last_f=0.25"))
    lines = [
        text_of(formula_to_json(line))
        for group in ("main_advice", "future")
        for entry in groups[group]
        for line in entry.lines
    ]
    assert "P(y=2007…2008SSBy<SSBlimit)≤5%" in lines
    assert "Ryproj=Rycurve·exp(0.3·ξy)" in lines and "ξy∼normal(0,1)" in lines and "last_fproj=0.25" in lines
    assert any(line.startswith("Fmsy∈[0,5] is at the first peak of Y") for line in lines)
    assert any(line.startswith("Ny,aproj=") and "Ryproj if y=2006…2008" in line for line in lines)
    assert "advice" not in groups


def test_a_misprint_is_caught():
    reviewer = Reviewer(model_of(SMALL_STOCK))
    indices, right = reviewer.sides["SSB", ""]
    reviewer.sides["SSB", ""] = indices, [["sign", "−"], *right]
    with pytest.raises(AssertionError, match="SSB"):
        reviewer.check_all()


@pytest.mark.parametrize(
    "formula",
    [
        "1 - (0.3 - 0.1 * age) / 7 - 0.7",
        "0.9 * (-age)^2 / (age + 30) + (-0.01) * 2",
        "0.1 * 2^(1 / age)^2",
        "sum(age * 0.01, over = age) * 0.5 + age / max(age, over = age)",
        "when age > 1 and (year < 2003 or not age == 3) then 0.2 else when year == 2005 then 0.3 else 0.4",
        "by year { ..2002 = [0.1, 0.2, ...]; 2003.. = previous(age / 10, over = age, first = 0.05) }",
        "accumulate(0.1 * age, over = age, times = 0.5) * abs(-1)",
        " + ".join(f"exp(-age * {k}) / (year + {k})" for k in range(1, 25)),
    ],
)
def test_brackets_cases_and_subscripts_mean_what_was_computed(formula):
    reviewer = Reviewer(model_of(SMALL_STOCK, f"mortality.natural={formula}"))
    checked, total = reviewer.check_all()
    assert checked == total
    assert max(map(notation.width, reviewer.lines)) < 90


def test_a_long_written_table_is_named_and_not_spelled_out():
    rows = ", ".join(f"[0.1, 0.2, {year / 1e4}]" for year in range(1901, 2006))
    model = model_of(SMALL_STOCK, "stock.years=1901..2005", f"mortality.natural=by year [{rows}]")
    (entry,) = (entry for entry in equations_of(model)["inputs"] if entry.name == "mortality.natural")
    assert len(entry.lines) == 1 and "table in the file" in mathml(entry.lines[0], "en")


def test_the_analysts_names_never_take_the_models_symbols():
    text = SMALL_STOCK + "let N = 0.1\nlet a = 0.05\nlet M = N + a * age\n"
    checked, total = Reviewer(model_of(text, "mortality.natural=M * 2")).check_all()
    assert checked == total


def test_an_override_changes_the_equation():
    def natural_mortality(*overrides):
        inputs = equations_of(model_of(SMALL_STOCK, *overrides))["inputs"]
        return next(
            flat(formula_to_json(entry.lines[0])) for entry in inputs if entry.name == "mortality.natural"
        )

    assert natural_mortality() == [["name", "M"], ["sign", "="], ["number", "0.2"]]
    assert natural_mortality("mortality.natural=0.35")[-1] == ["number", "0.35"]


def test_the_analysts_function_is_defined_with_their_comment():
    text = (
        SMALL_STOCK
        + "## Falls with size {really}.\nfunction lorenzen(w) = 0.3 * w^-0.288\nfunction idle(x) = x\n"
    )
    (entry,) = equations_of(model_of(text, "mortality.natural=lorenzen(growth.stock / 1 kg)"))[
        "own_functions"
    ]
    assert entry.meaning.to_json()["values"] == {"text": "Falls with size {really}."}
    left, right = split(flat(formula_to_json(entry.lines[0])), lambda token: token == ["sign", "="])
    assert left[0] == ["function", "lorenzen"]
    assert eval(
        python(right), {"np": np, "value": lambda _: 2.0, "is_letter": lambda _: False}
    ) == pytest.approx(0.3 * 2**-0.288)


def test_spanish_equations_use_a_decimal_comma_and_keep_arguments_apart():
    tree = typeset(parse_formula(Source("", "when x > 12000.5 then max(0.5, x) else 1 millions"))).tree
    spanish = mathml(tree, "es")
    assert "<mn>0,5</mn><mo>;</mo>" in spanish
    assert "<mn>12\u202f000,5</mn>" in spanish
    assert "millones" in spanish and "en otro caso" in spanish


AREA = Dimension.of_words("area", ["north", "south", "west"])
LENGTH = Dimension.of_bins("length", [10, 12.5, 15, 17.5, 20])


def text_of(tree):
    """The leaves of a tree in reading order."""
    if tree == ["comma"]:
        return ","
    if tree[0] == "words":
        return f" {word(tree)} "
    if tree[0] == "fence":
        return tree[1] + text_of(tree[3]) + tree[2]
    if len(tree) == 2 and isinstance(tree[1], str):
        return tree[1]
    return "".join(text_of(part) for part in tree if isinstance(part, list))


def printed(node, analysts_names=""):
    """The equation of a made-up node, in a model that also has areas and lengths."""
    model = model_of(SMALL_STOCK + analysts_names)
    axes = replace(model.axes, dims={**model.axes.dims, "area": AREA, "length": LENGTH})
    *_, entry = Equations(replace(model, axes=axes), [named("x", node)]).entries
    return text_of(formula_to_json(entry.lines[0]))


def test_a_word_is_a_subscript():
    k = named("k", constant([1, 2, 2], (AREA,)))
    assert printed(shaping.pick(k, "area", "south")) == "x=ksouth"
    assert printed(constant([1, 2, 2], (AREA,))) == "xi=1 if i=north2 if i=south,west"


def test_a_further_dimension_has_a_letter_that_nothing_else_has():
    k = named("k", constant([1, 2, 3, 4], (LENGTH,)))
    assert printed(k * 2) == "xl=kl·2"
    assert printed(k * 2, "let l = 1\n") == "xj=kj·2"


def test_neighbouring_bins_make_a_run():
    assert printed(constant([1, 1, 1, 2], (LENGTH,))) == "xl=1 if l=10…152 if l=17.5"


def test_a_recursion_over_words_names_the_word_before():
    running = shaping.accumulate(constant(2), constant(3), AREA)
    assert printed(running) == "xi=3 if i=north2·xnorth+3 if i=south2·xsouth+3 if i=west"


@pytest.mark.parametrize(("takes", "left_side"), [("10 t", "Y"), ("10 thousands", "∑")])
def test_a_solved_f_meets_the_catch_in_the_unit_that_it_is_given(takes, left_side):
    model = model_of(SMALL_STOCK, "trawl.f=none", f"trawl.takes={takes}")
    (line,) = next(
        entry for entry in graph_equations(model).entries if entry.address == "fleet.trawl.f"
    ).lines
    _, _, _, goal = formula_to_json(line)
    assert left_side in json.dumps(goal[1], ensure_ascii=False)
