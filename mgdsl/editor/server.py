"""The language server: the protocol's requests, answered from the text that is being typed."""

import asyncio
import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from mgdsl import ir
from mgdsl.diagnostics import ModelError, Span
from mgdsl.editor import checking, lookup
from mgdsl.editor.completion import complete
from mgdsl.editor.places import Places, lines_of
from mgdsl.editor.project import Project, resolved
from mgdsl.syntax.formatting import format_text
from mgdsl.syntax.formatting.stored import styled_like

_PAUSE = 0.15  # seconds without a key, before a check starts
_PATIENCE = 1.0  # seconds for the data's check, before the text's result is shown alone

Cursor = types.HoverParams | types.DefinitionParams | types.CompletionParams


class Server(LanguageServer):
    """The state of the language server: the open files, and the checks that are running."""

    def __init__(self) -> None:
        # pygls counts lines wrongly in partial changes to a text with a form feed or U+2028.
        super().__init__("mgdsl", version("mgdsl"), types.TextDocumentSyncKind.Full)
        self.models: dict[str, ir.Model] = {}  # for each open file, the last that had no errors
        self.was_shut_down = False
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._data_worker = ThreadPoolExecutor(1)

    def project(self, uri: str) -> Project:
        """The project of an open file, with the current text of all open files."""
        documents = self.workspace.text_documents.values()
        # A space for a byte order mark keeps the editor's columns.
        unsaved = {resolved(_path(d.uri)): d.source.replace("\ufeff", " ") for d in documents}
        return Project(_path(uri), unsaved)

    def places(self) -> Places:
        """The converter of positions for the connected editor."""
        uris = {resolved(_path(d.uri)): d.uri for d in self.workspace.text_documents.values()}
        encoding = self.workspace.position_encoding or "utf-16"
        return Places(getattr(encoding, "value", encoding), uris)

    def cursor(self, params: Cursor) -> Span:
        """The position of a request, as a span that holds its line's text."""
        uri, at = params.text_document.uri, params.position
        lines = lines_of(self.workspace.get_text_document(uri).source)
        line = lines[at.line] if at.line < len(lines) else ""
        return Span(uri, at.line + 1, self.places().column(line, at.character), source=line)

    def check_again(self, changed: str | None) -> None:
        """Checks the changed file and the open files that use it; with None, all open files."""
        path = resolved(_path(changed)) if changed else None
        for uri in [document.uri for document in self.workspace.text_documents.values()]:
            if changed in (None, uri) or path in self.project(uri).entrances:
                self.stop_checking(uri)
                self._checks[uri] = asyncio.ensure_future(self._check(uri))

    def stop_checking(self, uri: str) -> None:
        """Cancels the running check of a file, if there is one."""
        if check := self._checks.pop(uri, None):
            check.cancel()

    async def _check(self, uri: str) -> None:
        await asyncio.sleep(_PAUSE)
        project, places = self.project(uri), self.places()
        stamp = self.workspace.get_text_document(uri).version

        def publish() -> None:
            shown = [checking.for_editor(each, project, places) for each in diagnostics]
            self.text_document_publish_diagnostics(
                types.PublishDiagnosticsParams(uri, shown, stamp)
            )

        model, diagnostics = await asyncio.to_thread(checking.check_text, project)
        if model is not None:
            self.models[uri] = model
            loop = asyncio.get_running_loop()
            data = loop.run_in_executor(self._data_worker, checking.check_data, model)
            late = loop.call_later(_PATIENCE, publish)
            try:
                diagnostics = await data
            finally:
                late.cancel()
        publish()


def _path(uri: str) -> Path:
    """A buffer that was never saved counts as a file in the working folder."""
    stored = to_fs_path(uri) if uri.startswith("file:") else None
    return Path(stored or f"untitled-{hashlib.sha256(uri.encode()).hexdigest()[:8]}.mgp").absolute()


server = Server()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: types.DidOpenTextDocumentParams) -> None:
    server.check_again(params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def _changed(params: types.DidChangeTextDocumentParams) -> None:
    server.check_again(params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def _saved(params: types.DidSaveTextDocumentParams) -> None:
    server.check_again(None)


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed_on_disk(params: types.DidChangeWatchedFilesParams) -> None:
    server.check_again(None)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: types.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.stop_checking(uri)
    server.models.pop(uri, None)
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
    server.check_again(uri)


@server.feature(types.SHUTDOWN)
def _shut_down(params: None) -> None:
    server.was_shut_down = True


@server.feature(types.TEXT_DOCUMENT_HOVER)
def _hover(params: types.HoverParams) -> types.Hover | None:
    uri, cursor = params.text_document.uri, server.cursor(params)
    project = server.project(uri)
    token = project.token_at(cursor.line, cursor.column)
    text = lookup.hover(project, token, server.models.get(uri)) if token else None
    return (
        types.Hover(_markdown(text), server.places().range(token.span)) if token and text else None
    )


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def _definition(params: types.DefinitionParams) -> types.Location | None:
    project, cursor = server.project(params.text_document.uri), server.cursor(params)
    token = project.token_at(cursor.line, cursor.column)
    span = lookup.definition(project, token) if token else None
    return server.places().location(span) if span else None


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=['"']))
def _completion(params: types.CompletionParams) -> types.CompletionList:
    uri, cursor = params.text_document.uri, server.cursor(params)
    start, offers = complete(server.project(uri), cursor, server.models.get(uri))
    typed = Span(uri, cursor.line, start, cursor.line, cursor.column, cursor.source)
    replaced = server.places().range(typed)
    items = [
        types.CompletionItem(
            offer.label,
            kind=offer.kind,
            detail=offer.detail or None,
            documentation=_markdown(offer.documentation) if offer.documentation else None,
            text_edit=types.TextEdit(replaced, offer.label),
        )
        for offer in offers
    ]
    return types.CompletionList(False, items)


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def _formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    """A file with a syntax error is left as it is; its diagnostics say why."""
    text = server.workspace.get_text_document(params.text_document.uri).source
    with suppress(ModelError):
        formatted = styled_like(text, format_text(text.removeprefix("\ufeff")))
        if formatted != text:
            lines = lines_of(text)
            end = types.Position(len(lines) - 1, server.places().units(lines[-1]))
            return [types.TextEdit(types.Range(types.Position(0, 0), end), formatted)]
    return []


def _markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)
