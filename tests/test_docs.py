"""Runs the manual's examples, each page in a new folder and from top to bottom.

A block after `<!-- save: NAME -->` is written to that file, and one after `<!-- append: NAME -->` is added to it.
A `stock` block that holds a whole file is checked, and any other is parsed. `python` blocks are run, and so are
the `cbadsl` lines of `console` blocks; a line that ends in `# exits with N` must exit so.
"""

import contextlib
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cbadsl.cli.app import build_app
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from tests.helpers import ROOT, model_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (save|append): (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
names = [page.relative_to(ROOT).as_posix() for page in PAGES]


def run_line(line):
    wanted = re.search(r"# exits with (\d)$", line)
    done = CliRunner().invoke(build_app(), shlex.split(line, comments=True)[1:], catch_exceptions=False)
    assert done.exit_code == (int(wanted[1]) if wanted else 0), f"{line}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=names)
def test_examples(page, tmp_path):
    variables = {"__name__": "example"}
    with contextlib.chdir(tmp_path):
        for action, name, kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if action:
                Path(name).parent.mkdir(exist_ok=True)
                with Path(name).open("w" if action == "save" else "a", encoding="utf-8") as file:
                    file.write(text)
            if kind == "stock":
                assert parse(Source(page.name, text))
                if not action and re.search(r"^stock \"", text, re.MULTILINE):
                    model_of(text, folder=tmp_path)
            elif kind == "python" and not action:
                exec(compile(text, page.name, "exec"), variables)
            elif kind == "console":
                for line in re.findall(r"^(?:\$ )?(cbadsl .*)$", text, re.MULTILINE):
                    run_line(line)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=[*names, "CONTRIBUTING.md"])
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = [target for target in re.findall(r"\]\(([^)#\s]+)", prose) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name for name in names[1:] if f"({name})" not in readme] == []
