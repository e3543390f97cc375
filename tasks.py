"""Sets up a private environment and runs a task in it. It needs only Python 3.11 or later.

python tasks.py run [FILE] [OPTIONS]      `cbadsl run` (anchoita.stock if no file is named)
python tasks.py test [PYTEST OPTIONS]     ruff, mypy, the import rules and pytest
python tasks.py quick [PYTEST OPTIONS]    some of the tests, in under a minute
python tasks.py oldest [PYTEST OPTIONS]   pytest with the oldest version of each package that cbadsl allows
python tasks.py wheels                    check that no system that we name needs a compiler
python tasks.py refresh [NEW_LANGUAGE]    rewrite the reference page, the schema and the catalogues
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST_PYTHON = (3, 11)

QUICK_TESTS = [
    "tests/language",
    "tests/spec",
    "tests/elaboration",
    "tests/extension",
    "tests/families/catch_at_age/test_population.py",
    "tests/families/cohort_analysis",
    "tests/families/production",
    "tests/test_dimensions.py",
    "tests/test_translations.py",
]
EVERY_TEST = ["pytest", "-q", "-rs", "-n", "auto", "--dist", "loadfile"]

# A Python module to run, and its arguments.
Step = list[str]


def requirements_of(task: str) -> list[str]:
    """What pip must install for a task."""
    if task in ("run", "refresh"):
        return ["--editable", str(ROOT)]
    if task == "wheels":
        return ["uv"]
    with_tests = ["--editable", f"{ROOT}[test]"]
    if task == "oldest":
        return [*with_tests, *oldest_versions()]
    return with_tests


def oldest_versions() -> list[str]:
    """Each package that a user may install with cbadsl, held at its lower bound."""
    # An older Python lacks tomllib, and must get as far as our own message.
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra, packages in project["optional-dependencies"].items():
        if extra != "test":
            requirements += packages
    return [requirement.replace(">=", "==", 1) for requirement in requirements]


def task_steps(task: str, options: list[str]) -> list[Step]:
    if task == "run":
        if not options or options[0].startswith("-"):
            options = ["anchoita.stock", *options]
        return [["cbadsl", "run", *options]]
    if task in ("refresh", "wheels"):
        return [[f"tools.{task}", *options]]
    if task == "quick":
        return [["pytest", "-q", "-n", "auto", *QUICK_TESTS, *options]]
    if task == "oldest":
        return [[*EVERY_TEST, *options]]
    return [
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["tools.imports"],
        [*EVERY_TEST, *options],
    ]


class Environment:
    """A private environment, which remembers what has been installed in it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.python = self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        self._records = self.folder / "installed-by-tasks"

    def install(self, requirements: list[str]) -> int:
        """Runs pip, unless it has already installed just this. Returns its exit code."""
        project = digest((ROOT / "pyproject.toml").read_bytes(), (ROOT / "cbadsl/_version.py").read_bytes())
        record = self._records / project / digest(" ".join(requirements).encode())
        if self.python.exists() and record.exists():
            return 0

        print(f"Installing into {self.folder}. The first time, this takes a few minutes.", file=sys.stderr)
        print(f"Instalando en {self.folder}. La primera vez tarda unos minutos.", file=sys.stderr)
        # What was installed for another pyproject.toml, or another Python, no longer counts.
        if not self.python.exists() or not record.parent.exists():
            shutil.rmtree(self._records, ignore_errors=True)
        if not self._has_pip():
            venv.create(self.folder, with_pip=True)
        pip = ["pip", "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
        exit_code = self.run([*pip, *requirements])
        if exit_code == 0:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.touch()
        return exit_code

    def run(self, step: Step, folder: Path | None = None) -> int:
        return subprocess.run([self.python, "-m", *step], cwd=folder, check=False).returncode

    def _has_pip(self) -> bool:
        """False also when an earlier set-up was interrupted, and left a Python with no pip."""
        if not self.python.exists():
            return False
        return (
            subprocess.run([self.python, "-c", "import pip"], capture_output=True, check=False).returncode
            == 0
        )


def digest(*contents: bytes) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--environment", type=Path, help="where to install (default: .venv)")
    parser.add_argument("task", choices=["run", "test", "quick", "oldest", "wheels", "refresh"])
    parser.add_argument("options", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    task = arguments.task
    if sys.version_info < OLDEST_PYTHON:
        parser.error("cbadsl needs Python 3.11 or later / cbadsl necesita Python 3.11 o posterior")
    if task == "oldest" and sys.version_info[:2] != OLDEST_PYTHON:
        parser.error("run this task with Python 3.11: the oldest packages have no wheels for later ones")

    usual_folder = ROOT / (".venv-oldest" if task == "oldest" else ".venv")
    environment = Environment(arguments.environment or usual_folder)
    exit_code = environment.install(requirements_of(task))
    # A run reads and writes in the user's own folder.
    folder = None if task == "run" else ROOT
    for step in task_steps(task, arguments.options):
        if exit_code:
            break
        exit_code = environment.run(step, folder)
    return exit_code


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
