"""The language server: the protocol's side of `answers` and `formatter`."""

from __future__ import annotations

import asyncio
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from cbadsl._version import __version__
from cbadsl.editor import answers
from cbadsl.editor.document import Document
from cbadsl.formatting.formatter import formatted
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.source import Source, Span

# A model is built only once typing has paused this long.
_PAUSE_SECONDS = 0.2


class StockServer(LanguageServer):
    def __init__(self, language: str) -> None:
        super().__init__("cbadsl", __version__)
        self.language = language
        self.documents: dict[str, Document] = {}

    def text(self, uri: str) -> str:
        return self.workspace.get_text_document(uri).source.replace("\r\n", "\n").replace("\ufeff", " ")

    def document(self, uri: str) -> Document:
        """With the editor's present text, whether or not it has been checked."""
        if uri not in self.documents:
            path = to_fs_path(uri) if uri.startswith("file:") else None
            self.documents[uri] = Document(Path(path) if path else None)
        document = self.documents[uri]
        document.source = Source(document.source.name, self.text(uri), document.path)
        return document

    def offset(self, uri: str, position: lsp.Position) -> int:
        lines = self.text(uri).split("\n")
        own = self.workspace.position_codec.position_from_client_units(
            [f"{line}\n" for line in lines], position
        )
        return sum(len(line) + 1 for line in lines[: own.line]) + own.character

    def range(self, span: Span) -> lsp.Range:
        def position(offset: int) -> lsp.Position:
            at = Span(span.source, offset, offset)
            units = self.workspace.position_codec.client_num_units(at.line_text[: at.column - 1])
            return lsp.Position(at.line - 1, units)

        return lsp.Range(position(span.start), position(span.end))

    def publish(self, uri: str) -> None:
        document = self.document(uri)
        errors, warnings = document.check(self.text(uri))
        found = [self._diagnostic(document, problem, lsp.DiagnosticSeverity.Error) for problem in errors]
        found += [self._diagnostic(document, problem, lsp.DiagnosticSeverity.Warning) for problem in warnings]
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, found))

    def _diagnostic(
        self, document: Document, problem: Problem, severity: lsp.DiagnosticSeverity
    ) -> lsp.Diagnostic:
        span, source = problem.span, document.source
        text = "\n".join(part.render(self.language) for part in (problem.message, problem.hint) if part)
        if span is None or span.source is not source:
            # A problem in a table or an include is shown where this file names it.
            named = source.text.find(span.source.name) if span else -1
            text = f"{span}: {text}" if span and span.source.name not in text else text
            span = (
                Span(source, named, named + len(span.source.name))
                if span and named >= 0
                else Span(source, 0, 0)
            )
        return lsp.Diagnostic(self.range(span), text, severity, problem.code, source="cbadsl")


def build_server(language: str) -> StockServer:
    server = StockServer(language)

    @server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: lsp.DidOpenTextDocumentParams) -> None:
        server.publish(params.text_document.uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    def saved(params: lsp.DidSaveTextDocumentParams) -> None:
        for uri in list(server.documents):
            server.publish(uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
    async def changed(params: lsp.DidChangeTextDocumentParams) -> None:
        uri = params.text_document.uri
        await asyncio.sleep(_PAUSE_SECONDS)
        if (
            uri in server.documents
            and server.workspace.get_text_document(uri).version == params.text_document.version
        ):
            server.publish(uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        server.documents.pop(params.text_document.uri, None)
        server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))

    @server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
    def complete(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        uri = params.text_document.uri
        found = answers.completions(server.document(uri), server.offset(uri, params.position), language)
        return [
            lsp.CompletionItem(c.label, kind=lsp.CompletionItemKind[c.kind], detail=c.detail) for c in found
        ]

    @server.feature(lsp.TEXT_DOCUMENT_HOVER)
    def hover(params: lsp.HoverParams) -> lsp.Hover | None:
        uri = params.text_document.uri
        text = answers.hover(server.document(uri), server.offset(uri, params.position), language)
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text)) if text else None

    @server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
    def definition(params: lsp.DefinitionParams) -> lsp.Location | None:
        uri = params.text_document.uri
        document = server.document(uri)
        if (span := answers.definition(document, server.offset(uri, params.position))) is None:
            return None
        elsewhere = span.source.path if span.source.path != document.path else None
        return lsp.Location(elsewhere.resolve().as_uri() if elsewhere else uri, server.range(span))

    @server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
    def format_file(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
        source = server.document(params.text_document.uri).source
        try:
            text = formatted(source)
        except InputError:
            return []
        return (
            [lsp.TextEdit(server.range(Span(source, 0, len(source.text))), text)]
            if text != source.text
            else []
        )

    return server
