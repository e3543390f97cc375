"""A file that is open in an editor: its problems, and what its names stand for. It may be half written."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.editor import reference
from cbadsl.editor.cursor import code_of
from cbadsl.language import syntax as s
from cbadsl.language.encoding import read_source, refuse_controls
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.parser import parse, parse_formula
from cbadsl.language.source import Source
from cbadsl.model.model import Model
from cbadsl.spec.keys import Block

_STOCK_BLOCK = re.compile(r"(?<![\w.])stock\s*\{")
_FAMILY = re.compile(r"\bmodel\s*=\s*(\w+)")


@dataclass(frozen=True)
class Diagnostics:
    """The problems of a text."""

    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()


class Document:
    """The editor's text of one file. `path` is None for a file that has not been saved."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.source = Source("", "", path)
        # The last model that could be built, which still answers while the text is broken.
        self.model: Model | None = None

    def check(self, text: str) -> Diagnostics:
        """Takes a new text, and builds its model if it can."""
        name = self.path.name if self.path else "untitled"
        self.source = Source(name, text, self.path)
        try:
            refuse_controls(self.source)
            parse(self.source)
            if self._is_included():
                # By itself, such a part can be checked only for syntax.
                return Diagnostics()
            self.model = load_model(self.source)
            check_start(NumpyModel(self.model))
        except InputError as raised:
            return Diagnostics(errors=tuple(raised.problems))
        return Diagnostics(warnings=self.model.warnings)

    def _is_included(self) -> bool:
        """Whether this is a part of a stock, which a file in its folder or in the one above includes."""
        if self.path is None or _STOCK_BLOCK.search(self.code):
            return False
        include = re.compile(r'\binclude\s*"(?:[^"\n]*[/\\])?' + re.escape(self.path.name) + '"')
        folder = self.path.parent
        for other in [*folder.glob("*.stock"), *folder.parent.glob("*.stock")]:
            with suppress(InputError):
                if include.search(read_source(other).text):
                    return True
        return False

    @property
    def code(self) -> str:
        """The text without its strings and comments, and with every position the same."""
        return code_of(self.source.text)

    @property
    def schemas(self) -> list[type[Block]]:
        """The blocks of the family that the text names; or of every family, if it names none."""
        found = _FAMILY.search(self.code)
        return list(reference.blocks(found[1] if found else None))

    def schema(self, kind: str | None) -> type[Block] | None:
        """The declaration of a kind of block, if the file may have it."""
        for schema in self.schemas:
            if schema.kind == kind:
                return schema
        return None

    def value(self, name: str) -> object:
        """What a name such as `trawl.f` stands for in the last model; None if that is not known."""
        if self.model is None:
            return None
        try:
            return self.model.formulas.value(parse_formula(Source("", name)))
        except InputError:
            return None

    def function(self, name: str) -> reference.FunctionHelp | None:
        """The help of a function: the analyst's own, or else the library's."""
        if self.model is not None:
            definition = self.model.spec.definitions.get(name)
            if isinstance(definition, s.Function):
                return reference.function_help(definition)
        return reference.functions().get(name)
