"""The language server. It takes an editor's requests to the other modules here, and to the formatter."""

from __future__ import annotations

import asyncio
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from cbadsl._version import __version__
from cbadsl.editor.completion import completions
from cbadsl.editor.definition import definition
from cbadsl.editor.document import Document
from cbadsl.editor.hover import hover
from cbadsl.editor.text import EditorText
from cbadsl.formatting.formatter import formatted
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.source import Source, Span

# A model is built only once typing has paused this long.
_PAUSE_SECONDS = 0.2


class StockServer(LanguageServer):
    """The open documents, and the conversions between their offsets and the editor's positions."""

    def __init__(self, language: str) -> None:
        # pygls would apply a ranged edit to lines that it ends at more characters than editors do.
        super().__init__("cbadsl", __version__, text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self.language = language
        self.documents: dict[str, Document] = {}

    def text(self, uri: str) -> EditorText:
        """The editor's present text."""
        return EditorText(self.workspace.get_text_document(uri).source)

    def document(self, uri: str) -> Document:
        """A document with the editor's present text, whether or not that has been checked."""
        if uri not in self.documents:
            path = to_fs_path(uri) if uri.startswith("file:") else None
            self.documents[uri] = Document(Path(path) if path else None)
        document = self.documents[uri]
        document.source = Source(document.source.name, self.text(uri).text, document.path)
        return document

    def offset(self, uri: str, position: lsp.Position) -> int:
        """The offset in the text of an editor's position, whose columns may count UTF-16 units."""
        text = self.text(uri)
        lines = [f"{line}\n" for line in text.lines]
        in_characters = self.workspace.position_codec.position_from_client_units(lines, position)
        return text.offset(in_characters.line, in_characters.character)

    def range(self, span: Span, text: EditorText) -> lsp.Range:
        """A span of this text as the editor counts it."""
        return lsp.Range(self._position(text, span.start), self._position(text, span.end))

    def _position(self, text: EditorText, offset: int) -> lsp.Position:
        line, before = text.place(offset)
        return lsp.Position(line, self.workspace.position_codec.client_num_units(before))

    def publish(self, uri: str) -> None:
        """Checks a document, and sends its errors and warnings to the editor."""
        document = self.document(uri)
        text = self.text(uri)
        problems = document.check(text.text)
        diagnostics = []
        for problem in problems.errors:
            diagnostics.append(self._diagnostic(document.source, text, problem, lsp.DiagnosticSeverity.Error))
        for problem in problems.warnings:
            diagnostics.append(
                self._diagnostic(document.source, text, problem, lsp.DiagnosticSeverity.Warning)
            )
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics))

    def _diagnostic(
        self, source: Source, written: EditorText, problem: Problem, severity: lsp.DiagnosticSeverity
    ) -> lsp.Diagnostic:
        """A problem of `source`. One that lies in a table or an include is shown where `source` names that file."""
        text = problem.message.render(self.language)
        if problem.hint:
            text += "\n" + problem.hint.render(self.language)

        span = problem.span or Span(source, 0, 0)
        if span.source is not source:
            if span.source.name not in text:
                text = f"{span}: {text}"
            span = _mention_of(span.source.name, source)
        return lsp.Diagnostic(self.range(span, written), text, severity, problem.code, source="cbadsl")


def _mention_of(name: str, source: Source) -> Span:
    """Where a text first has a name; or else its very start."""
    start = source.text.find(name)
    if start < 0:
        return Span(source, 0, 0)
    return Span(source, start, start + len(name))


def build_server(language: str) -> StockServer:
    """A server that answers in this language."""
    server = StockServer(language)
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))(_complete)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(_format)
    return server


# pygls passes the server to each of these, because it is annotated as their first argument.


def _opened(server: StockServer, params: lsp.DidOpenTextDocumentParams) -> None:
    server.publish(params.text_document.uri)


def _saved(server: StockServer, params: lsp.DidSaveTextDocumentParams) -> None:
    """Checks every open document, since any of them may include the one that was saved."""
    for uri in list(server.documents):
        server.publish(uri)


async def _changed(server: StockServer, params: lsp.DidChangeTextDocumentParams) -> None:
    """Checks the document after a pause, unless it has been closed or changed again by then."""
    uri = params.text_document.uri
    await asyncio.sleep(_PAUSE_SECONDS)
    if uri not in server.documents:
        return
    if server.workspace.get_text_document(uri).version == params.text_document.version:
        server.publish(uri)


def _closed(server: StockServer, params: lsp.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.documents.pop(uri, None)
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))


def _complete(server: StockServer, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    uri = params.text_document.uri
    items = []
    for word in completions(server.document(uri), server.offset(uri, params.position), server.language):
        items.append(
            lsp.CompletionItem(word.label, kind=lsp.CompletionItemKind[word.kind], detail=word.detail)
        )
    return items


def _hover(server: StockServer, params: lsp.HoverParams) -> lsp.Hover | None:
    uri = params.text_document.uri
    text = hover(server.document(uri), server.offset(uri, params.position), server.language)
    if not text:
        return None
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text))


def _definition(server: StockServer, params: lsp.DefinitionParams) -> lsp.Location | None:
    uri = params.text_document.uri
    document = server.document(uri)
    span = definition(document, server.offset(uri, params.position))
    if span is None:
        return None
    path = span.source.path
    if path is not None and path != document.path:
        return lsp.Location(path.resolve().as_uri(), server.range(span, EditorText(span.source.text)))
    return lsp.Location(uri, server.range(span, server.text(uri)))


def _format(server: StockServer, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    """One edit that replaces the whole text; none if that is already formatted, or cannot be read."""
    source = server.document(params.text_document.uri).source
    try:
        text = formatted(source)
    except InputError:
        return []
    if text == source.text:
        return []
    whole = Span(source, 0, len(source.text))
    return [lsp.TextEdit(server.range(whole, server.text(params.text_document.uri)), text)]
