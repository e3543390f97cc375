"""The names that files, command lines and programs may use, as the running cbadsl gives them."""

import inspect
import re

import typer

import cbadsl
from cbadsl import strategies
from cbadsl.cli.app import build_app
from cbadsl.elaboration.definitions import RESERVED
from tests.promises.releases import run_line


def interface():
    reference = run_line("cbadsl help --markdown --lang en")
    return {
        "options": _options(),
        "keys": _keys(reference),
        "functions": dict(re.findall(r"^\| `(\w+)\((.*?)\)` \|", reference, re.MULTILINE)),
        "reserved": sorted(RESERVED),
        "python": _python_names(),
    }


def _options():
    """Each command and each of its options, as in `run --seed`."""
    found = []
    for name, command in typer.main.get_command(build_app()).commands.items():
        found.append(name)
        for parameter in command.params:
            found += [f"{name} {option}" for option in parameter.opts if option.startswith("-")]
    return found


def _keys(reference):
    """Each block and each `block.key`, with its documented default or None."""
    found = {}
    for section in reference.split("\n### `")[1:]:
        block = re.match(r"\w+", section)[0]
        found[block] = None
        for key, takes in re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", section, re.MULTILINE):
            default = re.search(r"default `(.*?)`", takes)
            found[f"{block}.{key}"] = default[1] if default else None
    return found


def _python_names():
    """Each public name, with its arguments if it is a function."""
    members = {f"strategies.{name}": getattr(strategies, name) for name in strategies.__all__}
    for name in cbadsl.__all__:
        members[name] = getattr(cbadsl, name)
    for kind in (cbadsl.Stock, cbadsl.Results, cbadsl.Assessment):
        public = [name for name in dir(kind) if not name.startswith("_")]
        members |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in public}
    return {name: _arguments(member) for name, member in members.items()}


def _arguments(member):
    if not inspect.isfunction(member):
        return []
    parameters = inspect.signature(member).parameters.values()
    return [str(parameter.replace(annotation=parameter.empty)) for parameter in parameters]
