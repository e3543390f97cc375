"""Each file under bad_files/ is a made-up model with a mistake, beside the message that it must give.

The messages are snapshots of our own output, read for sense. CBADSL_UPDATE_SNAPSHOTS=1 writes them again.
"""

import os
from pathlib import Path

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.language.errors import InputError
from tests.helpers import cbadsl

FOLDER = Path(__file__).parent / "bad_files"


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.glob("*.stock")))
def test_the_message(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    with pytest.raises(InputError) as raised:
        check_start(NumpyModel(load_model(Path(name))))
    expected = Path(name).with_suffix(".expected")
    if os.environ.get("CBADSL_UPDATE_SNAPSHOTS"):
        expected.write_text(f"{raised.value}\n", encoding="utf-8")
    assert f"{raised.value}\n" == expected.read_text(encoding="utf-8")
    assert all(problem.span for problem in raised.value.problems)
    assert raised.value.render("es") != raised.value.render("en")


@pytest.mark.parametrize("command", ["check", "run", "eval", "compile"])
def test_a_command_prints_it_and_exits_with_2(command, tmp_path):
    (tmp_path / "unknown_key.stock").write_bytes((FOLDER / "unknown_key.stock").read_bytes())
    done = cbadsl(command, "unknown_key.stock", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        (FOLDER / "unknown_key.expected").read_text(encoding="utf-8"),
    )
    assert [path.name for path in tmp_path.iterdir()] == ["unknown_key.stock"]
