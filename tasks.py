"""Sets up a private environment and runs a task in it. It needs only Python 3.11 or later.

python tasks.py run [FILE] [OPTIONS]      `cbadsl run` (anchoita.stock if no file is named)
python tasks.py test [PYTEST OPTIONS]     ruff, mypy, the import rules and pytest
python tasks.py quick [PYTEST OPTIONS]    some of the tests, in under a minute
python tasks.py refresh [NEW_LANGUAGE]    rewrite the reference page, the schema and the catalogues
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent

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

# A Python module to run, and its arguments.
Step = list[str]


def install_step(task: str) -> Step:
    extras = "[test]" if task in ("test", "quick") else ""
    return ["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f"{ROOT}{extras}"]


def task_steps(task: str, options: list[str]) -> list[Step]:
    if task == "run":
        if not options or options[0].startswith("-"):
            options = ["anchoita.stock", *options]
        return [["cbadsl", "run", *options]]
    if task == "refresh":
        return [["tools.refresh", *options]]
    if task == "quick":
        return [["pytest", "-q", "-n", "auto", *QUICK_TESTS, *options]]
    return [
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["tools.imports"],
        ["pytest", "-q", "-rs", "-n", "auto", "--dist", "loadfile", *options],
    ]


def private_python(environment: Path) -> Path:
    """The Python of the environment, which is created if it does not exist."""
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(environment, with_pip=True)
    return python


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--environment", type=Path, default=ROOT / ".venv", help="where to install")
    parser.add_argument("task", choices=["run", "test", "quick", "refresh"])
    parser.add_argument("options", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        parser.error("cbadsl needs Python 3.11 or later")

    python = private_python(arguments.environment)
    # A run reads and writes in the user's own folder.
    folder = None if arguments.task == "run" else ROOT
    for step in [install_step(arguments.task), *task_steps(arguments.task, arguments.options)]:
        exit_code = subprocess.run([python, "-m", *step], cwd=folder, check=False).returncode
        if exit_code:
            return exit_code
    return 0


if __name__ == "__main__":
    sys.exit(main())
