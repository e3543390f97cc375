"""Damaged input files give a model that loads or a clean error, and never a crash."""

import shutil
from collections import Counter
from functools import partial

from cbadsl.cli.commands.import_ import check_new_file
from cbadsl.importers.convert import convert
from tests.fuzz.mutations import mutate, mutate_bytes, outcome, seeds
from tests.importers import made_up_lowestoft as lowestoft
from tests.importers import made_up_sam
from tests.importers.made_up_asap import dat_text, made_up
from tests.importers.test_asap_advice import VARIANTS
from tests.importers.test_lowestoft_reading import FORMS, sam, with_discards
from tests.importers.test_sam import CASES

NUMBERS = [
    "0",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "5",
    "22",
    "25",
    "101",
    "0.5",
    "-999",
    "2005",
    "9999",
    "1e99",
    "1e-99",
]
WORDS = [*NUMBERS, *'\n\t ,;#"*.-\\/\0٣{', "", "NA", "NaN", "1e999", "x", "1,5", "CN.txt", "..", "9" * 30]
LANDED = {"lf.dat": lowestoft.table(1, 2, [0.2, 0.8, 1, 1, 1]), "lw.dat": lowestoft.table(3, 3, 2)}
STOCKS = [
    *FORMS.values(),
    *[with_discards(lowestoft.table(22, 1, lowestoft.CATCH / 2)), sam() | LANDED] * 4,
]
ASAP_FILES = [dat_text(made_up(project=1, constants=1, mcmc=1, **changes)) for changes in VARIANTS.values()]


def with_other_numbers(text, generator):
    """The same shape with odd values, which gets further than other damage does."""
    lines = [line.split(" ") for line in text.split("\n")]
    numeric = [line for line in lines if line[0][:1].isdigit()]
    for line in generator.sample(numeric, min(len(numeric), generator.choice([1, 2, 4]))):
        number = generator.choice(NUMBERS)
        if generator.random() < 0.3:
            line[:] = [number] * len(line)
        line[generator.randrange(len(line))] = number
    return "\n".join(map(" ".join, lines))


def damaged(text, generator):
    match generator.randrange(5):
        case 0:
            return mutate_bytes(text.encode(), generator)
        case 1 | 2:
            return mutate(text, WORDS, generator).encode()
    return with_other_numbers(text, generator).encode()


def import_and_check(path, folder):
    """What the command does. The file that it writes must at least be well formed."""
    stock_file = folder / "new.stock"
    for file, text in convert(path, "new").files(stock_file).items():
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")
    check_new_file(stock_file)


def assert_some_of_each(outcomes):
    assert "syntax" not in outcomes
    assert 0.1 < outcomes["accepted"] / outcomes.total() < 0.9


def test_damaged_lowestoft_files(tmp_path):
    outcomes = Counter()
    for seed, generator in seeds(60):
        texts = generator.choice(STOCKS)
        folder = lowestoft.write(tmp_path, texts)
        for name in generator.sample(sorted(texts), generator.choice([1, 1, 2])):
            (folder / name).write_bytes(damaged(texts[name], generator))
            if generator.random() < 0.05:
                (folder / name).unlink()
        outcomes[outcome(partial(import_and_check, folder, tmp_path), seed)] += 1
        shutil.rmtree(folder)
    assert_some_of_each(outcomes)


def test_damaged_asap_files(tmp_path):
    outcomes = Counter()
    path = tmp_path / "made_up.dat"
    for seed, generator in seeds(25):
        path.write_bytes(damaged(generator.choice(ASAP_FILES), generator))
        outcomes[outcome(partial(import_and_check, path, tmp_path), seed)] += 1
    assert_some_of_each(outcomes)


def test_damaged_sam_files(tmp_path):
    outcomes = Counter()
    for seed, generator in seeds(30):
        changes = generator.choice(list(CASES.values()))[0]
        path = made_up_sam.write(tmp_path, **changes)
        file = path.with_name(generator.choice(["model.cfg", "model.cfg", "cn.dat", "survey.dat"]))
        file.write_bytes(damaged(file.read_text(encoding="utf-8"), generator))
        outcomes[outcome(partial(import_and_check, path, tmp_path), seed)] += 1
    assert_some_of_each(outcomes)
