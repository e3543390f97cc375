"""Work that is reused gives the numbers of a fresh run. The stock is made up."""

import itertools
import os
import warnings
from contextlib import contextmanager

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cbadsl
from cbadsl._recent import Recent
from cbadsl.assessment import management, reuse
from cbadsl.data import read
from cbadsl.language import encoding
from cbadsl.language.source import Source
from tests.helpers import SMALL_STOCK

FILES = {
    "a.stock": SMALL_STOCK.replace("f = 0.3", "f = estimate(0.3, within = 0.01..2)")
    + """
data { index = read("index.csv", column = "early") in t }
include "more.stock"
likelihood { index: index ~ lognormal(scale * ssb, sd = 0.1) }
reference_points { target = spr(40%) }
projection { years = 2006..2008; replicates = 200; recruits = lognormal_like(recruits * by year [1, 2, 1, 3, 1]) }
control_rule { f = 0.5; require probability(ssb[2007] < 200 t) <= 20% }
""",
    "more.stock": "let scale = estimate(2, within = 0.1..5)\n",
    "index.csv": "year,early,later\n2001,170,150\n2002,230,210\n2003,245,270\n2004,290,260\n2005,300,310\n",
}
# By name: whether the search must be made again, and then the file with its old and new text, or an override.
EDITS = {
    "a cell of a table": (True, "index.csv", "245", "254"),
    "a cell that is not read": (False, "index.csv", "310", "301"),
    "a cell that an audit doubts": (True, "index.csv", "290", "29000"),
    "the column": (True, "a.stock", '"early"', '"later"'),
    "a number": (True, "a.stock", "natural = 0.2", "natural = 0.3"),
    "a list": (True, "a.stock", "[0.5, 1, 1]", "[0.4, 1, 1]"),
    "a formula": (True, "a.stock", "scale * ssb", "scale * biomass"),
    "a start": (True, "more.stock", "(2,", "(3,"),
    "a bound that is then reached": (True, "more.stock", "0.1..5", "1.9..5"),
    "a phase": (True, "more.stock", "..5)", "..5, phase = 2)"),
    "lines above an estimate": (None, "more.stock", "let", "\n\nlet"),
    "the rule": (False, "a.stock", "20%", "30%"),
    "an override of the fit": (True, {"growth.stock[3]": "4 kg"}),
    "an override of the projection": (False, {"projection.seed": 7}),
}
_folders = itertools.count()


def write(folder):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "a.stock"


def edit(path, old, new):
    """The file keeps its date, and most edits keep its size."""
    before = path.stat()
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def results_of(stock):
    try:
        results = stock.fit().to_dict()
    except cbadsl.RunFailed as failed:
        results = failed.results.to_dict()
    del results["provenance"]["created"]
    return results


@contextmanager
def nothing_kept():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reuse, "RECENT_FITS", Recent(0))
        patch.setattr(read, "RECENT_TABLES", Recent(0))
        patch.setattr(encoding, "_source", Source)
        yield


@contextmanager
def calls_of(module, name):
    calls = []
    real = getattr(module, name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, lambda *arguments: calls.append(name) or real(*arguments))
        yield calls


@settings(max_examples=3)
@given(st.lists(st.sampled_from(list(EDITS)), min_size=2, max_size=3, unique=True))
@example(list(EDITS))
def test_edits_give_the_results_of_a_fresh_run(tmp_path_factory, names):
    file = write(tmp_path_factory.getbasetemp() / f"edits{next(_folders)}")
    reuse.RECENT_FITS.clear()
    overrides = {}
    results_of(cbadsl.load(file))
    for name in names:
        must_search, *change = EDITS[name]
        if len(change) == 1:
            overrides |= change[0]
        else:
            edit(file.with_name(change[0]), *change[1:])
        with calls_of(reuse, "fit_model") as searches:
            reused = results_of(cbadsl.load(file).override(overrides))
        with nothing_kept():
            assert reused == results_of(cbadsl.load(file).override(overrides)), name
        assert not must_search or searches, name


@pytest.mark.parametrize("name", [name for name, (must_search, *_) in EDITS.items() if must_search is False])
def test_an_edit_that_leaves_the_objective_alone_needs_no_search(tmp_path, name):
    file = write(tmp_path)
    cbadsl.load(file).fit()
    _, *change = EDITS[name]
    if len(change) > 1:
        edit(file.with_name(change[0]), *change[1:])
    with calls_of(reuse, "fit_model") as searches:
        cbadsl.load(file).override(change[0] if len(change) == 1 else {}).fit()
    assert not searches


@pytest.mark.parametrize(
    "changes", [{}, {"projection.precision": "5%"}, {"projection.parameters": "hessian"}], ids=str
)
def test_project_gives_a_whole_runs_option_without_assessing_again(tmp_path, changes):
    stock = cbadsl.load(write(tmp_path)).override(changes)
    run = stock.fit(seed=3)
    options = (
        stock.override({"projection.options": "[0.25, 30.0 t]"})
        .fit(seed=3)
        .to_dict()["projection"]["options"]
    )
    with calls_of(reuse, "fit_model") as searches, calls_of(management, "decide_precisely") as decisions:
        frames = {"0.25": run.project(f=0.25), "30.0 t": run.project(catch=30)}
    assert not searches and not decisions
    for name, frame in frames.items():
        (option,) = [option for option in options if option["name"] == name]
        assert frame["catch_mean"].tolist() == option["catch"]["mean"]
        assert frame["ssb_lower"].tolist() == option["ssb"]["lower"]


def test_project_refuses_data_that_changed_after_the_fit(tmp_path):
    run = cbadsl.load(write(tmp_path)).fit()
    edit(tmp_path / "index.csv", "245", "254")
    with pytest.raises(cbadsl.InputError, match="changed since the fit"):
        run.project(f=0.2)


@pytest.mark.parametrize("name", ["a cell of a table", "a number", "a phase"])
def test_a_stock_that_was_loaded_before_an_edit_says_so(tmp_path, name):
    _, file, old, new = EDITS[name]
    stock = cbadsl.load(write(tmp_path), advice=False).override({"growth.stock[3]": "4 kg"})
    with warnings.catch_warnings(action="error"):
        before = stock.fit().objective
    edit(tmp_path / file, old, new)
    with pytest.warns(UserWarning, match=f"{file} has changed since it was read") as caught:
        assert stock.fit().objective == before
    assert len(caught) == 1
    (tmp_path / file).unlink()
    with warnings.catch_warnings(action="error"):
        assert stock.fit().objective == before


def test_the_fit_alone_is_the_fit_of_the_whole_run(tmp_path):
    file = write(tmp_path)
    whole = results_of(cbadsl.load(file).override({"mortality.natural": 0.3}))
    with nothing_kept():
        alone = results_of(cbadsl.load(file, advice=False).override({"mortality.natural": 0.3}))
    assert whole["advice"] and not alone.keys() & {"advice", "reference_points", "projection"}
    for section in ("fit", "series", "series_se", "observations"):
        assert alone[section] == whole[section]
    with pytest.raises(ValueError, match="advice=False"):
        cbadsl.load(file, advice=False).fit().project(f=0.1)
