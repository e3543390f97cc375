"""Rewrites the files that are made from the code: `python -m tools.refresh [NEW_LANGUAGE]`."""

import subprocess
import sys
from pathlib import Path

from cbadsl.editor.highlighting import textmate_grammar
from cbadsl.editor.reference_page import reference_page

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    (ROOT / "docs" / "reference.md").write_text(reference_page(), encoding="utf-8", newline="\n")
    grammar = ROOT / "editors" / "vscode" / "syntaxes" / "stock.tmLanguage.json"
    grammar.write_text(textmate_grammar() + "\n", encoding="utf-8", newline="\n")
    for module in (["cbadsl.assessment.results_schema"], ["tools.translations", *sys.argv[1:]]):
        subprocess.run([sys.executable, "-m", *module], cwd=ROOT, check=True)


if __name__ == "__main__":
    main()
