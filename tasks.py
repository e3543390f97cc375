"""Sets up a private environment and runs cbadsl or its tests. It needs only Python 3.11 or later.

python tasks.py run [FILE] [OPTIONS]    install, then `cbadsl run` (anchoita.stock if no file is named)
python tasks.py test [PYTEST OPTIONS]   install, then ruff, mypy and pytest
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--environment", type=Path, default=ROOT / ".venv", help="where to install")
    parser.add_argument("task", choices=["run", "test"])
    parser.add_argument("options", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        parser.error("cbadsl needs Python 3.11 or later")

    python = arguments.environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(arguments.environment, with_pip=True)
    extras = "[test]" if arguments.task == "test" else ""
    steps = [["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f"{ROOT}{extras}"]]
    if arguments.task == "run":
        named = arguments.options and not arguments.options[0].startswith("-")
        steps.append(["cbadsl", "run", *([] if named else ["anchoita.stock"]), *arguments.options])
    else:
        steps += [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]
        steps.append(["pytest", "-q", "-rs", "-n", "auto", "--dist", "loadfile", *arguments.options])
    for step in steps:
        folder = ROOT if arguments.task == "test" else None
        if code := subprocess.run([python, "-m", *step], cwd=folder, check=False).returncode:
            return code
    return 0


if __name__ == "__main__":
    sys.exit(main())
