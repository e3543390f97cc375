"""A value or a line lost or repeated, in each format. CBADSL_FUZZ=100 runs it a hundred times longer."""

import os
import random

import pytest

from cbadsl.importers.convert import convert
from cbadsl.language.errors import InputError
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from tests.importers import made_up_lowestoft, made_up_sam
from tests.importers.made_up_asap import dat_file, dat_text, made_up

ROUNDS = 100 * int(os.environ.get("CBADSL_FUZZ", "1"))


def slip(lines, rng):
    """Loses or repeats one value or one line of numbers."""
    at = rng.choice([n for n, line in enumerate(lines) if line[0].isdigit() and "survey" not in line])
    words = lines[at].split()
    word, copies = rng.randrange(len(words)), rng.choice([0, 2])
    within = [" ".join(words[:word] + copies * [words[word]] + words[word + 1 :])]
    return "\n".join(lines[:at] + rng.choice([within, copies * [lines[at]]]) + lines[at + 1 :])


def outcome(path):
    try:
        made = convert(path, "new")
    except InputError as raised:
        assert raised.render("es")
        return raised
    parse(Source("new.stock", made.text))
    return made


def test_a_slip_in_an_asap_file_is_always_refused_with_a_line(tmp_path):
    rng, lines = random.Random(1), dat_text(made_up()).splitlines()
    for _ in range(ROUNDS):
        with pytest.raises(InputError) as raised:
            convert(dat_file(tmp_path, slip(lines, rng)), "new")
        assert raised.value.problems[0].span


def test_a_slip_in_a_lowestoft_file_is_refused_or_named_or_changes_no_value(tmp_path):
    rng, texts = random.Random(2), made_up_lowestoft.files()
    plain = outcome(made_up_lowestoft.write(tmp_path, texts))
    for _ in range(ROUNDS):
        name = rng.choice([name for name in texts if name != "INDEX.txt"])
        found = outcome(
            made_up_lowestoft.write(tmp_path, texts | {name: slip(texts[name].splitlines(), rng)})
        )
        if isinstance(found, InputError):
            assert found.problems[0].span
        else:
            assert found == plain or found.notes != plain.notes


def test_a_slip_in_a_sam_configuration_is_refused_with_a_line_or_changes_nothing(tmp_path):
    rng, lines = random.Random(3), [line for line in made_up_sam.configuration().splitlines() if line]
    path = made_up_sam.write(tmp_path)
    plain = outcome(path)
    for _ in range(ROUNDS // 2):
        path.write_text(slip([line.strip() for line in lines], rng), encoding="utf-8")
        found = outcome(path)
        assert found.problems[0].span if isinstance(found, InputError) else found == plain
