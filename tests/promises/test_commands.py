"""The command lines, Python calls and names that each release documented still work."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

from cbadsl.cli.app import build_app
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from tests.promises.corrections import RESPELT_DEFAULTS
from tests.promises.interface import interface
from tests.promises.releases import BLOCK, THOROUGH, each_release, releases, run_line, write_block

PAGES = [
    pytest.param(page, id=f"{release.name}/{page.stem}") for release in releases() for page in release.pages()
]
# These take long, or read what a run wrote. Each of them also runs in commands.txt, on a small file.
SLOW_COMMANDS = ("run", "equiv", "report", "compare")


def run_or_parse(line):
    name, *arguments = shlex.split(line, comments=True)[1:]
    if THOROUGH or name not in SLOW_COMMANDS:
        run_line(line)
    else:
        # This raises if an option or its value is no longer accepted.
        typer.main.get_command(build_app()).commands[name].make_context(name, arguments)


@pytest.mark.filterwarnings("ignore:there is no .* so this is the example")
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_of_the_manual(page, tmp_path, monkeypatch, blank_figures):
    """From top to bottom in a new folder. `cbadsl new` gives today's files, as it would to a reader."""
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "example"}
    for action, name, kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if action:
            write_block(action, Path(name), text)
        if kind == "stock":
            assert parse(Source(page.name, text))
        elif kind == "python":
            exec(compile(text, page.name, "exec"), variables)
        elif kind == "console":
            for line in re.findall(r"^(?:\$ )?(cbadsl .*)$", text, re.MULTILINE):
                run_or_parse(line)


@each_release
def test_other_command_lines_and_their_exit_codes(release, blank_figures):
    with release.workplace():
        for line in release.command_lines("commands.txt"):
            run_line(line)


@each_release
def test_a_program_that_makes_every_public_call(release, blank_figures):
    with release.workplace():
        runpy.run_path(str(release.folder / "program.py"))


@each_release
def test_parameter_files_give_the_saved_objective(release):
    saved = release.snapshot("saved/anchoita")["fit"]["objective"]
    with release.workplace():
        release.unpack_run("anchoita", Path("run"))
        for file in ("run/results.json", "anchoita_estimates.txt", "anchoita_estimates.json"):
            printed = run_line(f"cbadsl eval anchoita.stock --at {file} --lang en")
            assert "warning" not in printed
            assert float(re.search(r"total +(\S+)", printed)[1]) == pytest.approx(saved, abs=1e-6)


@each_release
def test_no_name_is_lost_and_no_default_has_changed(release):
    kept = release.snapshot("interface")
    today = interface()
    for part in ("options", "keys", "functions", "python"):
        assert [name for name in kept[part] if name not in today[part]] == []
    defaults = {key: default for key, default in kept["keys"].items() if default}
    assert {key: today["keys"][key] for key in defaults} == defaults
    # A new reserved name would break each file that has a `let` of that name.
    assert [name for name in today["reserved"] if name not in kept["reserved"]] == []


@each_release
def test_functions_gain_arguments_only_after_their_old_ones(release):
    kept = release.snapshot("interface")
    today = interface()
    for name, arguments in kept["functions"].items():
        # A final `…` stands for further arguments that are given by name, so a new one may come before it.
        listed = arguments.removesuffix(", …")
        for old, new in RESPELT_DEFAULTS.items():
            listed = listed.replace(old, new)
        assert not listed or f"{today['functions'][name]},".startswith(f"{listed},"), name
    for name, arguments in kept["python"].items():
        assert today["python"][name][: len(arguments)] == arguments, name
