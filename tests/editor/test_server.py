"""`cbadsl lsp` in its own process, driven by pygls's client as an editor would drive it."""

import asyncio
import sys

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from tests.helpers import SMALL_STOCK

TEXT = (
    SMALL_STOCK.replace("[0.5, 1, 1]", "logistic(a50 = 1, spread = 2)")
    + 'data { index = read("index.csv") in kg }\nlet older = ssb(ages = 2..)\nlet twice = 2 * older + trawl.yield + index\n'
)


class Editor:
    def __init__(self, folder):
        (folder / "index.csv").write_text("year,index\n2001,4\n2002,5\n", encoding="utf-8")
        self.folder, self.uri, self.version = folder, (folder / "año.stock").as_uri(), 0
        self.file = lsp.TextDocumentIdentifier(self.uri)
        self.loop, self.client, self.published = (
            asyncio.new_event_loop(),
            LanguageClient("test", "1"),
            asyncio.Queue(),
        )
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.put_nowait(params)
        )
        self.wait(self.client.start_io(sys.executable, "-m", "cbadsl", "lsp"))
        self.capabilities = self.ask(
            "initialize", lsp.InitializeParams(lsp.ClientCapabilities())
        ).capabilities
        self.client.initialized(lsp.InitializedParams())
        self.client.text_document_did_open(
            lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(self.uri, "stock", 0, TEXT))
        )
        self.wait(self.published.get())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def ask(self, method, params):
        return self.wait(getattr(self.client, f"{method}_async")(params))

    def type(self, text):
        """Replaces the text, and returns the diagnostics that follow."""
        self.text, self.version = text, self.version + 1
        document = lsp.VersionedTextDocumentIdentifier(version=self.version, uri=self.uri)
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))
        return list(self.wait(self.published.get()).diagnostics)

    def after(self, fragment):
        lines = self.text[: self.text.rindex(fragment) + len(fragment)].split("\n")
        return lsp.Position(len(lines) - 1, len(lines[-1]))

    def completions(self, text, fragment):
        self.type(text)
        found = self.ask("text_document_completion", lsp.CompletionParams(self.file, self.after(fragment)))
        return {item.label for item in found}

    def hover(self, fragment):
        return self.ask(
            "text_document_hover", lsp.HoverParams(self.file, self.after(fragment))
        ).contents.value

    def definition(self, fragment):
        return self.ask("text_document_definition", lsp.DefinitionParams(self.file, self.after(fragment)))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("editor"))
    yield editor
    editor.ask("shutdown", None)
    editor.client.exit(None)
    editor.wait(editor.client.stop())
    editor.loop.close()


@pytest.fixture
def editor(running):
    assert [d for d in running.type(TEXT) if d.severity == lsp.DiagnosticSeverity.Error] == []
    return running


def test_an_error_appears_at_its_place_counted_in_utf16(editor):
    (found,) = editor.type(TEXT + 'let fish = "🐟"; let x = oldr\n')
    line = TEXT.count("\n")
    assert (found.code, found.range) == (
        "unknown-name",
        lsp.Range(lsp.Position(line, 25), lsp.Position(line, 29)),
    )
    assert "did you mean `older`?" in found.message


def test_an_error_in_a_table_appears_where_the_file_names_it(editor):
    (editor.folder / "wrong.csv").write_text("year,index\n2001,4\n2002,-5\n", encoding="utf-8")
    (found,) = editor.type(TEXT.replace("index.csv", "wrong.csv"))
    assert found.range.end == editor.after("wrong.csv")
    assert "row 3" in found.message


def test_the_editor_reads_the_text_that_check_reads(editor):
    """An i with a combining accent is one letter, and a form feed ends a line; neither does so for the editor."""
    line = TEXT.count("\n") + 1
    (found,) = editor.type(
        TEXT + "# page\f# next\u2028# last\nlet li\u0301mite = 1; let x = l\u00edmite + oldr\n"
    )
    assert (found.code, found.range) == (
        "unknown-name",
        lsp.Range(lsp.Position(line, 34), lsp.Position(line, 38)),
    )
    assert editor.definition("x = l\u00edm").range.end == editor.after("let li\u0301mite")
    assert [found.code for found in editor.type(TEXT + "# \0\n")] == ["stray-character"]


def test_the_server_asks_for_the_whole_text_at_each_change(editor):
    assert editor.capabilities.text_document_sync.change == lsp.TextDocumentSyncKind.Full


def test_completion_knows_where_it_is(editor):
    assert {"survey", "control_rule", "let"} <= editor.completions(TEXT + "sur", "sur")
    assert editor.completions(TEXT + "spawning {\n  ti", "  ti") == {
        "time",
        "numbers",
        "female",
        "fecundity",
        "unit",
    }
    assert {"yield", "selectivity", "catch"} <= editor.completions(TEXT + "let x = trawl.", "= trawl.")
    assert {"older", "index", "ricker", "a50"} <= editor.completions(
        TEXT + "let x = logistic(", "x = logistic("
    )
    assert {"kg", "millions"} <= editor.completions(TEXT + "let x = 3 in ", "3 in ")


def test_hover_gives_the_equation_and_the_unit(editor):
    assert "1 / (1 + exp(" in editor.hover("logis")
    assert "older = ssb(ages = 2..)" in editor.hover("2 * old")
    assert "Unit: t. Runs over year 2001..2005." in editor.hover("2 * old")
    assert "Natural mortality" in editor.hover("{ nat")


def test_go_to_definition(editor):
    assert editor.definition("2 * old").range.end == editor.after("let older")
    assert editor.definition("+ ind").range.end == editor.after("{ index")
    assert editor.definition("logis").uri.endswith("library/functions/selectivity.stock")


def test_formatting(editor):
    editor.type("let  a=1")
    params = lsp.DocumentFormattingParams(editor.file, lsp.FormattingOptions(2, True))
    (edit,) = editor.ask("text_document_formatting", params)
    assert (edit.new_text, edit.range.end) == ("let a = 1\n", lsp.Position(0, 8))


def test_a_declaration_is_found_after_a_line_that_ends_in_a_blocks_word(editor):
    editor.type(TEXT + "let a = survey\nlet newer = 1\nlet b = newer\n")
    assert editor.definition("b = new").range.end == editor.after("let newer")
