"""Whatever goes wrong while writing, earlier results stay whole and other people's files untouched."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cbadsl.language.errors import InputError
from cbadsl.results.folder import MANIFEST, OutputFolder, create_files
from tests.helpers import SMALL_STOCK, cbadsl

EARLIER = {"results.json": b"earlier", "report.html": b"earlier report", "tables/a.csv": b"1"}
LATER = {"results.json": b"later", "new.txt": b"new", "report.html": b"later report"}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def folder(tmp_path):
    OutputFolder(tmp_path).write(EARLIER)
    return tmp_path


def failing_at(call, failure, real):
    calls = iter(range(100))

    def fail(*arguments):
        if next(calls) == call:
            raise failure
        return real(*arguments)

    return fail


def test_a_run_replaces_the_last_one_and_leaves_the_analysts_files(folder):
    (folder / "notes.txt").write_bytes(b"mine")
    OutputFolder(folder).write(LATER)
    assert contents(folder) | {MANIFEST: b""} == LATER | {"notes.txt": b"mine", MANIFEST: b""}


def test_an_edited_file_is_the_analysts(folder):
    (folder / "tables/a.csv").write_bytes(b"edited")
    OutputFolder(folder).write(LATER)
    (folder / "report.html").write_bytes(b"edited")
    before = contents(folder)
    assert before["tables/a.csv"] == b"edited"
    for write in (
        lambda: OutputFolder(folder).write(EARLIER),
        lambda: create_files({folder / "new.txt": b""}),
    ):
        with pytest.raises(InputError, match="would-overwrite"):
            write()
    assert contents(folder) == before


def test_the_list_of_files_cannot_reach_outside_its_folder(tmp_path):
    OutputFolder(tmp_path / "out").write(EARLIER)
    (tmp_path / "other").write_bytes(EARLIER["results.json"])
    manifest = tmp_path / "out" / MANIFEST
    hashes = json.loads(manifest.read_bytes())["results.json"]
    manifest.write_bytes(json.dumps({"../other": hashes, str(tmp_path / "other"): hashes}).encode())
    OutputFolder(tmp_path / "out").write({"new.txt": b""})
    assert (tmp_path / "other").exists()


@pytest.mark.parametrize("call", range(len(LATER) + 1))
@pytest.mark.parametrize(
    ("owner", "step", "failure", "raised"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device"), InputError),
        (os, "fsync", KeyboardInterrupt(), KeyboardInterrupt),
        (Path, "replace", PermissionError(errno.EACCES, "In use"), InputError),
    ],
    ids=["full disk", "Ctrl-C", "file in use"],
)
def test_a_failure_at_any_file_changes_nothing(folder, monkeypatch, call, owner, step, failure, raised):
    before = contents(folder)
    monkeypatch.setattr(owner, step, failing_at(call, failure, getattr(owner, step)))
    with pytest.raises(raised):
        OutputFolder(folder).write(LATER)
    assert contents(folder) == before


def test_a_read_only_folder_is_refused_before_the_work(folder, monkeypatch):
    before = contents(folder)
    folder.chmod(0o555)
    try:
        # Neither root nor Windows heeds the mode of a folder.
        if os.access(folder, os.W_OK):
            monkeypatch.setattr(os, "access", lambda *_: False)
        with pytest.raises(InputError, match="cannot-write"):
            OutputFolder(folder).check(LATER)
    finally:
        folder.chmod(0o755)
    assert contents(folder) == before


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "a.stock").write_text(SMALL_STOCK, encoding="utf-8")
    assert cbadsl("run", "a.stock", cwd=folder).returncode == 0
    return folder, contents(folder)


@posix_only
def test_a_run_that_runs_out_of_space(finished_run, tmp_path):
    import resource

    folder, before = finished_run
    # Room for results.json, but not for the report.
    room = len(before["a-results/results.json"]) + 2000
    (tmp_path / "report.css").write_text("p { margin: 0 }" * room, encoding="utf-8")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    # Nor may Python leave a module's byte code cut short.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = cbadsl(
        "run",
        "a.stock",
        "--set",
        "mortality.natural=0.3",
        "--templates",
        tmp_path,
        cwd=folder,
        preexec_fn=limit,
        env=environment,
    )
    assert done.returncode == 2
    assert "report.html cannot be written" in done.stderr
    assert contents(folder) == before


@posix_only
def test_ctrl_c_while_a_run_writes(finished_run):
    folder, before = finished_run
    program = (
        "import os, signal; from cbadsl.cli import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGINT); main()"
    )
    command = [sys.executable, "-c", program, "run", "a.stock", "--set", "mortality.natural=0.3"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        128 + signal.SIGINT,
        "Interrupted. Earlier results are as they were.",
    )
    assert contents(folder) == before


def test_an_earlier_report_that_is_open_is_refused_before_the_work(tmp_path, monkeypatch):
    output, real = OutputFolder(tmp_path), Path.open
    output.write({"report.docx": b"old"})

    def locked(path, mode="r", *more, **options):
        if path.name == "report.docx" and mode == "ab":
            raise PermissionError(errno.EACCES, "in use")
        return real(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match="cannot-write"):
        output.check(["report.html"])
    output.write({"report.xlsx": b"new"}, keep_others=True)
    assert (tmp_path / "report.xlsx").read_bytes() == b"new"


def test_a_scenario_named_as_a_windows_device_gets_another_folder(tmp_path):
    (tmp_path / "a.stock").write_text(SMALL_STOCK + "scenario con { trawl.f = 0.1 }", encoding="utf-8")
    assert (
        cbadsl(
            "run", "a.stock", "--all-scenarios", "--out", "out", "--format", "html csv", cwd=tmp_path
        ).returncode
        == 0
    )
    assert (tmp_path / "out" / "con_" / "tables").is_dir()
