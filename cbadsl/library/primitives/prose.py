"""`markdown(...)`: the analyst's prose, from a file."""

from __future__ import annotations

from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.language import syntax as s
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Source
from cbadsl.library.primitives import needs, primitive
from cbadsl.spec.draft import path_beside


class FileText(str):
    """Text that remembers its file, so that a mistake in it can be shown in place."""

    source: Source


@primitive("markdown", msg("The text of a Markdown file, named from the folder of the .stock file."))
def markdown(site: Site, file: Arg) -> str:
    name = file.written
    if not isinstance(name, s.Text):
        raise needs(msg("text between double quotes"), file.span)
    with located(name.span):
        # What is named here is copied into a report that is handed on.
        if not name.value.lower().endswith((".md", ".markdown", ".txt")):
            raise error("bad-value", msg("prose is read only from .md and .txt files"))
        source = read_source(path_beside(name), name.value)
    text = FileText(source.text)
    text.source = source
    return text
