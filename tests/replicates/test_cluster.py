"""The runner on a real Dask scheduler and workers, which these tests start on the loopback address."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from operator import attrgetter

import numpy as np
import pytest

from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import InputError
from cbadsl.replicates import cluster
from cbadsl.replicates.runner import run_replicates
from cbadsl.replicates.versions import Versions, installed_versions
from tests.analyses.made_up import LEVEL_STOCK, study_of
from tests.helpers import ROOT, STOCKS, assess, model_of
from tests.replicates.work import Draws

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


class Cluster:
    def __init__(self, folder, stack):
        self.folder = folder
        self.stack = stack
        written = folder / "scheduler.json"
        self.scheduler = stack.enter_context(
            dask(folder, "scheduler", "--port", "0", "--scheduler-file", written.name)
        )
        deadline = time.monotonic() + 60
        while not (written.exists() and written.read_text(encoding="utf-8").strip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(written.read_text(encoding="utf-8"))["address"]

    def worker(self):
        return self.stack.enter_context(
            dask(self.folder, "worker", self.address, "--nthreads", "1", "--no-nanny")
        )


@pytest.fixture
def empty(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture(scope="module")
def with_a_worker(tmp_path_factory):
    with ExitStack() as stack:
        started = Cluster(tmp_path_factory.mktemp("cluster"), stack)
        started.worker()
        yield started


def run(work, **settings):
    return run_replicates("test", work, 30, 2, Settings(jobs=1, **settings))


def code_of(call):
    with pytest.raises(InputError) as raised:
        call()
    return raised.value.problems[0].code


def test_a_worker_killed_midway_changes_nothing(with_a_worker, tmp_path):
    doomed = with_a_worker.worker()

    def kill_midway(message):
        if message.values["done"] == 10:
            doomed.kill()

    rows = run(Draws(seconds=0.15, meeting=tmp_path), scheduler=with_a_worker.address, progress=kill_midway)
    assert len(set(rows["process"])) == 2
    assert os.getpid() not in rows["process"]
    assert doomed.poll() is not None
    assert np.array_equal(rows["draws"], run(Draws())["draws"])


def test_workers_give_the_same_numbers_without_the_analysts_files(with_a_worker, tmp_path):
    shutil.copytree(STOCKS / "starters" / "production", tmp_path / "production")
    text = (STOCKS / "starters" / "production.stock").read_text(encoding="utf-8")
    fewer = (
        "bootstrap.replicates=40",
        "jitter.replicates=6",
        "selftest.replicates=12",
        "profile.points=3",
        "retro.peels=1",
        "hindcast.peels=1",
    )
    here, there = (
        study_of(text, *fewer, folder=tmp_path, scheduler=own) for own in (None, with_a_worker.address)
    )
    shutil.rmtree(tmp_path / "production")
    for name in ("bootstrap", "jitter", "selftest", "profile", "retro", "hindcast"):
        assert there.outcome(name).results.to_json() == here.outcome(name).results.to_json()


class AnalystsVersions:
    """Stands for `installed_versions` here, and arrives at a worker as the real one."""

    def __init__(self, versions):
        self.versions = versions

    def __call__(self):
        return self.versions

    def __reduce__(self):
        return partial, (installed_versions,)


def pretend(monkeypatch, package, version):
    """Makes the analyst's side, and no worker, say that it has this version."""
    versions = installed_versions()
    changed = Versions({**versions.packages, package: version})
    monkeypatch.setattr("cbadsl.replicates.cluster.installed_versions", AnalystsVersions(changed))


@pytest.mark.parametrize("package", ["cbadsl", "casadi"])
def test_a_worker_with_other_versions_is_refused_by_name(package, with_a_worker, monkeypatch):
    theirs = installed_versions().packages[package]
    pretend(monkeypatch, package, "0.0.1")
    named = re.escape(f"{package} 0.0.1 here and {theirs} there")
    with pytest.raises(InputError, match=named):
        run(Draws(), scheduler=with_a_worker.address)
    monkeypatch.setattr("cbadsl.assessment.pipeline.fit_or_reuse", None)
    with pytest.raises(InputError, match=named):
        assess(model_of(LEVEL_STOCK), Settings(analyses=("jitter",), scheduler=with_a_worker.address))


def test_another_numpy_is_named_only_if_the_work_fails(with_a_worker, monkeypatch):
    with pytest.raises(AttributeError):
        run(attrgetter("rows"), scheduler=with_a_worker.address)
    pretend(monkeypatch, "numpy", "0.0.1")
    assert len(run(Draws(), scheduler=with_a_worker.address)["draws"]) == 30
    with pytest.raises(InputError, match=r"numpy 0\.0\.1 here"):
        run(attrgetter("rows"), scheduler=with_a_worker.address)


def test_a_scheduler_with_no_workers_and_one_that_dies(empty, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.1)
    with pytest.raises(InputError, match="has no workers"):
        run(Draws(), scheduler=empty.address)
    monkeypatch.undo()
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 3)
    empty.worker()
    with pytest.raises(InputError, match="stopped answering"):
        run(
            Draws(seconds=0.2),
            scheduler=empty.address,
            progress=lambda m: m.values["done"] and empty.scheduler.kill(),
        )


def test_an_unreachable_scheduler_is_refused_before_the_fit(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.3)
    monkeypatch.setattr("cbadsl.assessment.pipeline.fit_or_reuse", None)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        settings = Settings(analyses=("jitter",), scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        assert code_of(lambda: assess(model_of(LEVEL_STOCK), settings)) == "cluster-unreachable"


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install"):
        run(Draws(), scheduler="unused")
