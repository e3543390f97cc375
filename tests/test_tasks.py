"""`tasks.py`, with pip and the steps replaced by a list of what would have run, and the package's metadata."""

import shutil
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

import tasks
from tests.helpers import ROOT, STOCKS

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


class Checkout:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.monkeypatch = monkeypatch
        self.pip_exit_code = 0
        (folder / "cbadsl").mkdir()
        for name in ("pyproject.toml", "cbadsl/_version.py"):
            shutil.copy(ROOT / name, folder / name)
        python = tasks.Environment(folder / ".venv").python
        python.parent.mkdir(parents=True)
        python.touch()
        monkeypatch.setattr(tasks, "ROOT", folder)
        monkeypatch.setattr(tasks.Environment, "_has_pip", lambda _: True)

    def modules_run_by(self, *arguments):
        modules = []

        def run(_, step, folder=None):
            modules.append(step[0])
            return self.pip_exit_code if step[0] == "pip" else 0

        self.monkeypatch.setattr(tasks.Environment, "run", run)
        self.monkeypatch.setattr(sys, "argv", ["tasks.py", *arguments])
        assert tasks.main() == self.pip_exit_code
        return modules


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    return Checkout(tmp_path, monkeypatch)


def test_it_says_that_it_is_installing_and_does_so_once(checkout, capsys):
    assert checkout.modules_run_by("run") == ["pip", "cbadsl"]
    assert "Installing" in capsys.readouterr().err
    assert checkout.modules_run_by("run") == ["cbadsl"]
    assert capsys.readouterr().err == ""
    assert checkout.modules_run_by("quick") == ["pip", "pytest"]
    assert checkout.modules_run_by("run") == ["cbadsl"]


def test_it_installs_again_when_the_requirements_change_or_change_back(checkout):
    pyproject = checkout.folder / "pyproject.toml"
    first = pyproject.read_bytes()
    for content in (first, first + b"\n# changed\n", first):
        pyproject.write_bytes(content)
        assert checkout.modules_run_by("run") == ["pip", "cbadsl"]


def test_a_failed_install_runs_nothing_and_is_tried_again(checkout):
    checkout.pip_exit_code = 1
    assert checkout.modules_run_by("run") == ["pip"]
    checkout.pip_exit_code = 0
    assert checkout.modules_run_by("run") == ["pip", "cbadsl"]


def test_every_package_has_a_lower_bound_for_the_oldest_task_to_hold():
    held = [Requirement(text) for text in tasks.oldest_versions()]
    assert {"numpy", "nutpie", "dask"} <= {requirement.name for requirement in held}
    for requirement in held:
        assert "==" in {specifier.operator for specifier in requirement.specifier}, requirement


@pytest.mark.parametrize(
    ("system", "machine", "python", "allowed"),
    [
        # llvmlite 0.44 cannot read our code, and 0.45 is the last with wheels for Intel Macs (its issue 1357).
        ("linux", "x86_64", "3.11", ["0.45.1", "0.50.0"]),
        ("win32", "AMD64", "3.14", ["0.45.1", "0.50.0"]),
        ("darwin", "arm64", "3.13", ["0.45.1", "0.50.0"]),
        ("darwin", "x86_64", "3.13", ["0.45.1"]),
        ("darwin", "x86_64", "3.14", []),
        ("win32", "ARM64", "3.13", []),
    ],
)
def test_llvmlite_is_asked_for_only_where_it_has_wheels(system, machine, python, allowed):
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    requirements = [Requirement(text) for text in PROJECT["dependencies"] if text.startswith("llvmlite")]
    found = []
    for requirement in requirements:
        if requirement.marker.evaluate(place):
            found += requirement.specifier.filter(["0.44.0", "0.45.1", "0.50.0"])
    assert found == allowed


def test_each_example_with_tables_is_credited():
    notice = (ROOT / "NOTICE.md").read_text(encoding="utf-8")
    folders = [path.name for path in STOCKS.iterdir() if path.is_dir()]
    assert [name for name in folders if f"`stocks/{name}/`" not in notice] == []
