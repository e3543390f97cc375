import pytest
from pygments import token

from cbadsl.editor import reference
from cbadsl.editor.highlighting import StockLexer, textmate_grammar
from cbadsl.editor.reference_page import reference_page
from tests.helpers import ROOT, STOCKS, cbadsl


def test_every_function_is_explained():
    assert [name for name, entry in reference.functions().items() if not str(entry.doc)] == []


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference_page(), (
        "see the page's first lines"
    )


def test_the_editors_grammar_is_current():
    stored = (ROOT / "editors/vscode/syntaxes/stock.tmLanguage.json").read_text(encoding="utf-8")
    assert stored == textmate_grammar() + "\n", "see cbadsl/editor/highlighting.py"


def test_pygments_tells_the_parts_apart():
    text = 'fleet año { f = when x then estimate(2 t, within = 1..3) else 0 } # "no"'
    kinds = {value: kind for kind, value in StockLexer().get_tokens(text)}
    assert [
        kinds[word] for word in ("fleet", "año", "f", "when", "estimate", "2", "t", "within", '# "no"')
    ] == [
        token.Keyword.Declaration,
        token.Name,
        token.Name.Attribute,
        token.Keyword,
        token.Name.Builtin,
        token.Number,
        token.Keyword.Type,
        token.Name.Attribute,
        token.Comment.Single,
    ]


def test_pygments_knows_every_character_of_the_bundled_stocks():
    text = "\n".join(path.read_text(encoding="utf-8") for path in STOCKS.rglob("*.stock"))
    assert [value for kind, value in StockLexer().get_tokens(text) if kind is token.Error] == []


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "von_bertalanffy_weight"),
        (["ricker"], "exp(-beta * spawners)"),
        (["mortality"], "`baranov`)"),
        (["mortality.natural", "--lang", "es"], "Mortalidad natural"),
        (["read"], "decimal"),
        (["catch_at_age"], "initial_state"),
    ],
)
def test_help(arguments, said, tmp_path):
    # The text is wrapped to the terminal's width.
    assert said in " ".join(cbadsl("help", *arguments, cwd=tmp_path).stdout.split())


def test_help_on_a_misspelt_name(tmp_path):
    done = cbadsl("help", "rickr", cwd=tmp_path)
    assert done.returncode == 2 and "did you mean `ricker`?" in done.stderr
