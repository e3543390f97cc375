"""A run that is killed while it writes leaves hidden files, which the next run removes."""

import os
import subprocess
import sys

import pytest

from cbadsl.results.folder import OutputFolder

KILLED = """
import os, pathlib, sys
from cbadsl.results.folder import OutputFolder

replace, moves_left = pathlib.Path.replace, iter(range(int(sys.argv[2])))
pathlib.Path.replace = lambda *paths: os._exit(9) if next(moves_left, None) is None else replace(*paths)
OutputFolder(pathlib.Path(sys.argv[1])).write({"results.json": b"2", "tables/catch.csv": b"2"})
"""


def hidden_files(folder):
    return {path.name for path in folder.rglob(".*")} - {".cbadsl-files"}


@pytest.mark.parametrize("moves_made", [0, 2])
def test_the_next_run_removes_them(tmp_path, moves_made):
    OutputFolder(tmp_path).write({"results.json": b"1"})
    assert (
        subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves_made)], check=False).returncode == 9
    )
    assert hidden_files(tmp_path)
    for path in tmp_path.rglob(".*"):
        # Windows tells a dead run by the age of its files.
        os.utime(path, (0, 0))
    OutputFolder(tmp_path).write({"results.json": b"3"})
    assert not hidden_files(tmp_path)


def test_files_of_the_analyst_and_of_a_live_run_stay(tmp_path):
    others = {".notes.999999999.old", f".results.json.{os.getppid()}.tmp"}
    for name in others:
        (tmp_path / name).touch()
    OutputFolder(tmp_path).write({"results.json": b"1"})
    assert hidden_files(tmp_path) == others
