"""Files that go past each limit. Run as a program, it checks them all under a cap on memory and time."""

import gc
import json
import signal
import sys
import time
import zipfile
from pathlib import Path

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK

MEMORY = 2**30
SECONDS_EACH = 30


def chain(count, line, first):
    return first + "\n" + "\n".join(line.format(n=n, before=n - 1) for n in range(1, count + 1))


def stock(more="", **changes):
    text = SMALL_STOCK
    for old, new in changes.values():
        text = text.replace(old, new)
    return {"main.stock": text + more}


def table(content):
    return stock('data { x = read("table") }') | {"table": content}


def packed(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as member,
    ):
        for _ in range(101):
            member.write(b" " * 10**6)


def sparse(path):
    with path.open("wb") as file:
        file.truncate(10**8)


PROJECTION = "projection {{ years = 2006..{}; replicates = {}; recruits = 100 thousands }}"
DOUBLING = chain(60, "function f{n}(x) = f{before}(x) + f{before}(x + 1)", "function f0(x) = x")
READING = chain(11, "function f{n}(x) = f{before}(x) + f{before}(x)", 'function f0(x) = table("1")')
LARGE = {
    "years": ("2001..2005", "1..2000"),
    "ages": ("1..3+", "1..50+"),
    **{name: (f"[{name}]", "1") for name in ("1, 2, 3", "0, 1, 1", "100, 50, 20", "0.5, 1, 1")},
}

# Each is the code of the refusal, and the files.
CASES = {
    "a large .stock file": ("file-too-large", {"main.stock": sparse}),
    "a large table": ("file-too-large", table(sparse)),
    "a workbook that unpacks": ("file-too-large", table(packed)),
    "many cells": ("table-too-large", table("year,t\n" + "1,2\n" * 600_000)),
    "many columns": ("table-too-large", table("year" + ",a" * 3000 + "\n2001" + ",1" * 3000)),
    "one long row": ("table-too-large", table("1 " * 5_000_000)),
    "labels far apart": (
        "table-too-large",
        table("year,age,n\n" + "".join(f"1600-2299,{n},1\n" for n in range(1500))),
    ),
    "many tables": ("too-large", stock(READING + "\nlet x = f11(1)")),
    "nested brackets": ("too-deep", stock("let x = " + "(" * 10_000 + "1" + ")" * 10_000)),
    "nested blocks": ("too-deep", stock("a {" * 10_000 + "}" * 10_000)),
    "a long formula": ("too-deep", stock("let x = " + "1 + " * 20_000 + "1")),
    "many signs": ("too-deep", stock("let x = " + "-" * 20_000 + "1")),
    "a chain of names": ("too-large", stock(chain(3000, "let x{before} = x{n}", "let x3000 = 1"))),
    "a function that calls itself": ("too-large", stock("function f(x) = f(x + 1)\nlet x = f(1)")),
    "functions that double": ("too-large", stock(DOUBLING + "\nlet x = f60(1)")),
    "large arrays that double": ("too-large", stock(DOUBLING + "\nlet x = f13(year * age)", **LARGE)),
    "a long list": ("too-large", stock("let x = [" + "1, " * 300_000 + "1]")),
    "many mistakes": ("unknown-name", stock(chain(5000, "let x{n} = y{n}", ""))),
    "large includes": (
        "file-too-large",
        stock(chain(9, 'include "{n}"', "")) | {f"{n}": "#" * 900_000 for n in range(10)},
    ),
    "an include cycle": ("include-cycle", stock('include "a"') | {"a": 'include "main.stock"'}),
    "deep includes": ("too-deep", stock('include "0"') | {f"{n}": f'include "{n + 1}"' for n in range(30)}),
    "many includes": ("too-deep", stock(chain(600, 'include "{n}"', "")) | {f"{n}": "" for n in range(601)}),
    "many years": ("too-large", stock(years=("2001..2005", "1..1e15"))),
    "many ages": ("too-large", stock(ages=("1..3+", "1..1000000000+"))),
    "years by ages": ("too-large", stock(years=("2001..2005", "1..1500"), ages=("1..3+", "1..400+"))),
    "many seasons": ("bad-value", stock(seasons=("numbers = thousands", "seasons = 1e9"))),
    "many parameters": ("too-large", stock("let x = estimate(1, over = [years, ages])", **LARGE)),
    "many replicates": ("bad-value", stock(PROJECTION.format(2010, 10**12))),
    "a long projection": ("too-large", stock(PROJECTION.format(10**9, 10))),
    "many refits": ("bad-value", stock("bootstrap { replicates = 1e9 }")),
}


def outcome(folder, files):
    gc.collect()
    folder.mkdir()
    for name, content in files.items():
        if callable(content):
            content(folder / name)
        else:
            (folder / name).write_text(content, encoding="utf-8")
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, SECONDS_EACH)
    try:
        check_start(NumpyModel(load_model(folder / "main.stock")))
        codes = []
    except InputError as raised:
        codes = [problem.code for problem in raised.problems]
        assert raised.render()
    except (MemoryError, TimeoutError) as stopped:
        codes = [type(stopped).__name__]
    signal.setitimer(signal.ITIMER_PROF, 0)
    return {"codes": codes, "seconds": round(time.process_time() - start, 2)}


def out_of_time(*_):
    raise TimeoutError


def main(cases):
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, out_of_time)
    for number, (name, (_, files)) in enumerate(cases.items()):
        print(json.dumps([name, outcome(Path(sys.argv[1]) / str(number), files)]), flush=True)


if __name__ == "__main__":
    main(CASES)
