"""Checks that installing cbadsl needs no compiler on any system that we name: `python tasks.py wheels`.

For each system and Python, uv works out the versions that an install would choose, and then works them out again
from wheels alone. If the two differ, the install would build a package from its source.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "Linux": "x86_64-manylinux_2_28",
    "Linux on Arm": "aarch64-manylinux_2_28",
    "Intel Mac": "x86_64-apple-darwin",
    "Apple silicon Mac": "aarch64-apple-darwin",
}
# nutpie has no wheels for these, and the README says so.
PYTHONS_WITHOUT_MCMC = ("3.15",)


def named_pythons() -> list[str]:
    """The versions of Python among the package's classifiers."""
    classifiers = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]["classifiers"]
    return re.findall(r"Python :: (3\.\d+)", "\n".join(classifiers))


def chosen_versions(platform: str, python: str, *options: str) -> list[str]:
    """The packages that an install would choose, as `name==version`. It is empty if no choice works."""
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PYPROJECT), "--python", sys.executable]
    command += ["--quiet", "--no-header", "--no-annotate", "--extra", "cluster"]
    command += ["--python-platform", platform, "--python-version", python, *options]
    if python not in PYTHONS_WITHOUT_MCMC:
        command += ["--extra", "mcmc"]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout.split()


def main() -> int:
    failures = 0
    for python in named_pythons():
        for system, platform in SYSTEMS.items():
            usual = chosen_versions(platform, python)
            from_wheels = chosen_versions(platform, python, "--only-binary", ":all:")
            if not usual or not from_wheels:
                verdict = "FAILED: no set of wheels fits"
            elif usual != from_wheels:
                verdict = "FAILED: no wheel for " + ", ".join(sorted(set(usual) - set(from_wheels)))
            else:
                verdict = f"{len(usual)} wheels"
            failures += verdict.startswith("FAILED")
            print(f"Python {python}, {system}: {verdict}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
