"""The runner on this machine: the same rows from any number of workers, kept so that a run can resume."""

import io
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from cbadsl.estimation.settings import Settings
from cbadsl.replicates import Streams, cores, store
from cbadsl.replicates.runner import run_replicates
from cbadsl.replicates.store import FOLDER, Store, fingerprint
from tests.analyses.made_up import LEVEL_STOCK, outcome_of, study_of
from tests.helpers import ROOT
from tests.replicates.work import Draws, failing

EXPECTED = np.array([Streams(7, "test")(number).normal(size=3) for number in range(20)])


def run(work, kept=None, **settings):
    return run_replicates("test", work, 20, 3, Settings(**{"jobs": 1} | settings), kept)


def recording(asked):
    """Work that notes in `asked` where each of its batches starts."""

    def work(numbers):
        asked.append(numbers.start)
        return Draws()(numbers)

    return work


def test_three_processes_give_the_rows_of_one(tmp_path):
    rows = run(Draws(meeting=tmp_path, workers=3), jobs=3)
    assert len(set(rows["process"])) == 3
    assert np.array_equal(rows["draws"], EXPECTED)


def test_short_work_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(cores, "SECONDS_ALONE", 0.001)
    monkeypatch.setattr(cores, "SECONDS_THAT_REPAY_A_WORKER", 60)
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **options: started.append(arguments))
    assert np.array_equal(run(Draws(seconds=0.01), jobs=4)["draws"], EXPECTED)
    assert started == []


def test_the_batch_of_a_worker_that_dies_is_done_again(tmp_path):
    rows = run(Draws(meeting=tmp_path, survivor=os.getpid()), jobs=2)
    assert len(list(tmp_path.iterdir())) == 2
    assert np.array_equal(rows["draws"], EXPECTED)


def test_an_error_in_the_work_is_raised():
    with pytest.raises(ZeroDivisionError):
        run(failing, jobs=2)


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (tmp_path / "met").mkdir()
    (tmp_path / "script.py").write_text(
        f"import sys, pathlib; sys.path.insert(0, {str(ROOT)!r})\n"
        "from cbadsl.replicates import cores\n"
        "from tests.replicates.work import Draws\n"
        "with open('log', 'a') as log: log.write('ran')\n"
        "list(cores.run(Draws(meeting=pathlib.Path('met')), [range(n, n + 1) for n in range(9)], 2))\n",
        encoding="utf-8",
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "log").read_text(encoding="utf-8") == "ran"
    assert len(list((tmp_path / "met").iterdir())) == 2


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path):
    def interrupt(message):
        if message.values["done"] == 9:
            raise KeyboardInterrupt

    kept = Store(tmp_path, "test", "key")
    asked = []
    said = []
    with pytest.raises(KeyboardInterrupt):
        run(Draws(), kept, progress=interrupt)
    assert np.array_equal(run(recording(asked), kept, progress=said.append)["draws"], EXPECTED)
    assert asked == [9, 12, 15, 18]
    assert str(said[-1]) == "test: 20 of 20 (9 kept from an earlier run)"


def test_damaged_batches_are_done_again_and_other_files_are_left_alone(tmp_path):
    kept = Store(tmp_path, "test", "key")
    asked = []
    run(Draws(), kept)
    cut, moved, theirs, pickled, good = (
        tmp_path / FOLDER / f"test.key.{n}-{n + 3}.batch" for n in range(0, 15, 3)
    )
    cut.write_bytes(cut.read_bytes()[:-9])
    moved.write_bytes(good.read_bytes())
    theirs.write_bytes(b"the analyst's notes")
    objects = io.BytesIO()
    np.savez(objects, draws=np.array([{}, {}, {}]))
    pickled.write_bytes(store._MARK + store._checksum(pickled, objects.getvalue()) + objects.getvalue())
    assert np.array_equal(run(recording(asked), kept)["draws"], EXPECTED)
    assert asked == [0, 3, 6, 9]
    run(Draws(), Store(tmp_path, "test", "other"))
    assert [path.name for path in (tmp_path / FOLDER).glob("test.key.*")] == [theirs.name]
    assert theirs.read_bytes() == b"the analyst's notes"


def test_a_folder_that_cannot_be_made_costs_only_the_resuming(tmp_path):
    (tmp_path / FOLDER).write_bytes(b"the analyst's file")
    assert np.array_equal(run(Draws(), Store(tmp_path, "test", "key"))["draws"], EXPECTED)
    assert (tmp_path / FOLDER).read_bytes() == b"the analyst's file"


def test_any_change_to_spec_data_seed_or_version_invalidates(tmp_path, monkeypatch):
    text = LEVEL_STOCK + 'let m = read("m.csv", column = "m")\nscenario same { mortality.natural = m }'

    def key(*overrides, text=text, m=0.2, **settings):
        (tmp_path / "m.csv").write_text(
            "year,m\n" + "".join(f"{y},{m}\n" for y in range(2001, 2009)), encoding="utf-8"
        )
        return fingerprint(
            study_of(text, "mortality.natural=m", *overrides, folder=tmp_path, **settings).fitted
        )

    first = key()
    assert key(jobs=5, language="es") == first
    others = [
        key("jitter.spread=0.2"),
        key(text=text + "\n# note"),
        key(m=0.3),
        key(seed=2),
        key(backend="portable"),
    ]
    monkeypatch.setattr(store, "program_hash", lambda: "another version")
    assert len({first, *others, key()}) == 7


@pytest.mark.parametrize("name", ["profile", "retro", "hindcast", "jitter", "selftest"])
def test_an_analysis_is_the_same_from_workers_and_from_disk(name, tmp_path, monkeypatch):
    fewer = "jitter.replicates=10", "selftest.replicates=30", "retro.peels=2", "hindcast.peels=2"
    alone = outcome_of(name, LEVEL_STOCK, *fewer, out=tmp_path).to_json()
    with monkeypatch.context() as patch:
        patch.setattr(cores, "run", None)
        assert outcome_of(name, LEVEL_STOCK, *fewer, out=tmp_path).to_json() == alone

    def as_a_worker_would(work, batches, jobs):
        return ((numbers, pickle.loads(pickle.dumps(work))(numbers)) for numbers in reversed(batches))

    monkeypatch.setattr(cores, "run", as_a_worker_would)
    assert outcome_of(name, LEVEL_STOCK, *fewer).to_json() == alone
