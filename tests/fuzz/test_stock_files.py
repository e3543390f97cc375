"""Damaged .stock files give a model or a clean error, and never a crash."""

import re
from collections import Counter
from functools import partial

import pytest

from cbadsl.advice.rules.unfitted_rules import rule_warnings
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from cbadsl.library import library_functions, primitives
from tests.fuzz.mutations import mutate, outcome, seeds
from tests.helpers import SMALL_STOCK, STOCKS, model_of

FILES = sorted([*STOCKS.glob("*.stock"), *STOCKS.glob("starters/*.stock")])
SIGNS = [*'(){}[],;.=~:+-*/^<>%#"\n\t“ñ²', "..", "...", '"""', "6+", "1e999", "0,5", "1_0", "9" * 400]
KEYWORDS = ["let", "function", "when", "then", "else", "in", "by", "within", "because", "require", "include"]
VALUES = [
    *(
        "0",
        "1",
        "-1",
        "0.5",
        "2003",
        "1e300",
        "1e-300",
        "50%",
        "1 t",
        "2 millions",
        "missing",
        "true",
        "none",
    ),
    *(
        "year",
        "years",
        "age",
        "ages",
        "season",
        "first_year",
        "last_year",
        "last_age",
        "1..2",
        "2..",
        "..2003",
    ),
    *(
        "ssb",
        "numbers",
        "recruits",
        "biomass",
        "catch",
        "yield",
        "mortality",
        "mortality.natural",
        "data",
        "model",
    ),
    *(
        "estimate(1)",
        "estimate(0, over = years)",
        "[1, 2, 3]",
        "[1, ...]",
        "ssb[last_year]",
        "numbers[age = 1]",
    ),
    *(
        '"text"',
        '""',
        'text(en = "a")',
        'table("1")',
        "by age { 1 = 1 }",
        "ssb[last_year + 1]",
        "(year > 2002)",
    ),
]
ARGUMENTS = [
    "over",
    "within",
    "with",
    "cv",
    "sd",
    "size",
    "prior",
    "sum",
    "phase",
    "of",
    "f",
    "at",
    "ages",
    "column",
]
FUNCTIONS = sorted(name for name in (*library_functions(), *primitives()) if name[0] != "_")
PLACES = [
    "let x = {}",
    "data {{ x = {} }}",
    "likelihood {{ x: 1 ~ normal({}, sd = 1) }}",
    "likelihood {{ x: ssb ~ {} }}",
    "fleet other {{ f = {}; selectivity = 1 }}",
    "reference_points {{ x = {} }}",
    "projection {{ years = 2006..2008; recruits = {} }}",
    "projection {{ years = 2006..2008; recruits = 9 fish }}\ncontrol_rule {{ f = {} }}",
    'published "a" {{ {} = 1 }}',
    "quantities {{ x = {} }}",
]
AUDITED = [
    "year 1 2 3+ Total\n2001 1 1 1 3\n2002 2 1 1 4\n2003 1 2 1 4\n2004 2 2 1 5\n2005 1 1 2 4\nTotal 7 7 6 20",
    "year 1 2 3\n2001 .5 .3 .2\n2002 .5 .3 .2\n2003 .1 .3 .6\n2004 .2 .2 .6\n2005 .9 0 .1",
    "year 2001 2002 2003 2004 2005 Total\nt 15 16 170 18 19 238",
    "age w\n1 0.5\n2 1\n3 2\nTotal 3.5",
]
_OPERAND = re.compile(r"(?<![\w.\"/])[\w.]+(?![\w.\"/(]|\s*[=:{])")
_COMMENT = re.compile(r"#.*")


def formula(generator, depth=2):
    part = partial(formula, generator, depth - 1)
    match generator.randrange(8) if depth else 0:
        case 1:
            return f"({part()} {generator.choice(['+', '-', '*', '/', '^', '<', 'and', '..'])} {part()})"
        case 2:
            return f"({part()})[{part()}]"
        case 3:
            return f"(when {part()} then {part()} else {part()})"
        case 4 | 5 | 6:
            arguments = [part() for _ in range(generator.choice([0, 1, 1, 1, 2, 2, 3]))]
            arguments += [f"{generator.choice(ARGUMENTS)} = {part()}"] * (generator.random() < 0.3)
            return f"{generator.choice(FUNCTIONS)}({', '.join(arguments)})"
    return generator.choice(VALUES)


def check(text, folder=None):
    """What `cbadsl check` does."""
    numpy = NumpyModel(model_of(text, folder=folder))
    check_start(numpy)
    assert all(warning.render() for warning in [*numpy.model.warnings, *rule_warnings(numpy)])


def test_the_parser():
    texts = [_COMMENT.sub("", path.read_text(encoding="utf-8")).split("\n\n") for path in FILES]
    outcomes = Counter()
    for seed, generator in seeds(1000):
        text = mutate(generator.choice(generator.choice(texts)), [*SIGNS, *KEYWORDS], generator)
        outcomes[outcome(partial(parse, Source("fuzz.stock", text)), (seed, text))] += 1
    assert min(outcomes["accepted"], outcomes["syntax"]) > outcomes.total() / 20


def test_random_formulas():
    outcomes = Counter()
    for seed, generator in seeds(150):
        line = generator.choice(PLACES).format(formula(generator))
        outcomes[outcome(partial(check, SMALL_STOCK + line), (seed, line))] += 1
    assert outcomes["accepted"] > outcomes.total() / 50
    assert len(outcomes) > 8


def test_audits_of_damaged_tables():
    outcomes = Counter()
    for seed, generator in seeds(100):
        table = mutate(
            generator.choice(AUDITED), [*"0-\n ", "1e300", "1e-300", "-1", "Total", "9999"], generator
        )
        unit = generator.choice(["", " in t", " in thousands"])
        line = f'data {{ landings = by year [5, 6, 7, 8, 9] in t; share = table("""{table}"""){unit} }}'
        outcomes[outcome(partial(check, SMALL_STOCK + line), (seed, line))] += 1
    assert outcomes["accepted"] > outcomes.total() / 10


def damaged(text, generator):
    """Mostly with its syntax whole, so that the damage reaches the later checks. Gives the change too."""
    lines = text.split("\n")
    at = generator.choice([index for index, line in enumerate(lines) if "=" in line or "~" in line])
    operands = list(_OPERAND.finditer(lines[at]))
    if operands and generator.random() < 0.8:
        old = generator.choice(operands)
        new = formula(generator, generator.choice([0, 0, 1]))
        lines[at] = lines[at][: old.start()] + new + lines[at][old.end() :]
    else:
        lines[at] = mutate(lines[at], [*VALUES, *FUNCTIONS], generator) if generator.random() < 0.5 else ""
    return "\n".join(lines), (at + 1, lines[at])


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_bundled_files(path):
    whole, outcomes = _COMMENT.sub("", path.read_text(encoding="utf-8")), Counter()
    for seed, generator in seeds(10):
        text, change = damaged(whole, generator)
        outcomes[outcome(partial(check, text, path.parent), (seed, change))] += 1
    assert len(outcomes) > 1
