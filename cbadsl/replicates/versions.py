"""The versions that a machine has, to tell whether a cluster's worker can do the analyst's work."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import cache
from importlib import metadata

from cbadsl._version import __version__
from cbadsl.language.messages import Message, msg
from cbadsl.replicates.store import program_hash

# CasADi does not read the tapes of its later versions.
_MUST_AGREE = ("cbadsl", "casadi")
_LIBRARIES = ("casadi", "numpy", "scipy", "pydantic", "llvmlite", "nutpie")


@dataclass(frozen=True)
class Versions:
    """The version of each package that replicates use; None for one that is not installed."""

    packages: dict[str, str | None]


@cache
def installed_versions() -> Versions:
    packages: dict[str, str | None] = {
        "cbadsl": f"{__version__} ({program_hash()[:12]})",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
    }
    for name in _LIBRARIES:
        try:
            packages[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            packages[name] = None
    return Versions(packages)


def agree(one: Versions, other: Versions) -> bool:
    """Whether work may pass between two machines at all."""
    return all(one.packages[name] == other.packages[name] for name in _MUST_AGREE)


def name_differences(here: Versions, there: Versions) -> list[Message]:
    """Each package that differs, with both of its versions."""
    absent = msg("(not installed)")
    differences = []
    for name, own in here.packages.items():
        theirs = there.packages.get(name)
        if own != theirs:
            text = msg(
                "{package} {own} here and {theirs} there",
                package=name,
                own=own or absent,
                theirs=theirs or absent,
            )
            differences.append(text)
    return differences
