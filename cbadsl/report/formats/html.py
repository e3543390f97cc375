"""The self-contained web page. Templates run in Jinja's sandbox, and escape whatever they print."""

from __future__ import annotations

import base64
import mimetypes
import re
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from cbadsl._resources import bundled
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.report.digits import rounded
from cbadsl.report.document import Document
from cbadsl.report.drawing.images import inline_panels
from cbadsl.report.formats.cells import caption_label, grids
from cbadsl.report.formats.mathml import mathml
from cbadsl.report.text import Span, Text, plain, spans
from cbadsl.results.values import as_formula

# Code longer than this may break across lines, so that its table need not scroll.
_LONGEST_UNBROKEN_CODE = 16
# Up to 32 characters of an address or a fingerprint. It ends, if it can, at a mark that a letter follows.
_PIECE_OF_CODE = re.compile(r".{1,32}?(?:[._(/](?=[^\W\d])|$)|.{1,32}", re.DOTALL)
_SPACE_BEFORE_TONNES = re.compile(r"(?<=\d) t\b")


# The sandbox's verdict on each attribute that a template has read, by the type that has it.
_SAFE_ATTRIBUTES: dict[tuple[type, str], bool] = {}


class _Sandbox(ImmutableSandboxedEnvironment):
    """Jinja's sandbox, which judges an attribute by its name and its owner's type, and so need judge it only once."""

    def is_safe_attribute(self, obj: object, attr: str, value: object) -> bool:
        key = (type(obj), attr)
        if key not in _SAFE_ATTRIBUTES:
            _SAFE_ATTRIBUTES[key] = super().is_safe_attribute(obj, attr, value)
        return _SAFE_ATTRIBUTES[key]


def web_pages(
    documents: Mapping[str, Document], results: Mapping[str, object], templates: Path | None
) -> list[bytes]:
    """The content of an HTML file for each document, which is given under the name of its template.

    `results` is what results.json holds, for an institute's templates to read.
    """
    # The pages share one environment, so that the templates they have in common are compiled once.
    environment = _Sandbox(
        loader=_loader(templates),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages = []
    for name, document in documents.items():
        environment.filters.update(_filters(document))
        environment.globals.update(
            document=document,
            results=results,
            msg=partial(_translated, document.language),
            image=partial(_image, templates),
        )
        pages.append(_page(environment, name, templates))
    return pages


def _page(environment: jinja2.Environment, name: str, templates: Path | None) -> bytes:
    try:
        page = environment.get_template(name).render()
    except InputError:
        raise
    except Exception as fault:
        if templates is None:
            raise
        raise _template_error(fault, templates) from None
    return page.encode("utf-8", "replace")


def _loader(templates: Path | None) -> jinja2.BaseLoader:
    """Finds templates. A file in `templates` replaces the built-in one, which is still there as `default/NAME`."""
    built_in = jinja2.FileSystemLoader(bundled("templates"))
    loaders = [built_in, jinja2.PrefixLoader({"default": built_in})]
    if templates:
        loaders.insert(0, jinja2.FileSystemLoader(templates, encoding="utf-8-sig"))
    return jinja2.ChoiceLoader(loaders)


def _filters(document: Document) -> dict[str, Callable[..., object]]:
    """The filters that templates may use. Institutes' own templates rely on their names."""
    language = document.language
    # These are made before any template runs, so that a fault of ours is not blamed on the institute's template.
    panels = {}
    for figure in document.figures():
        panels[figure.number] = [Markup(svg) for svg in inline_panels(figure, language)]
    tables = {table.number: grids(table, language) for table in document.tables() if table.printed}
    return {
        "text": partial(_text_as_html, language=language),
        "plain": lambda text: plain(text, language),
        "number": lambda value, digits=3: rounded(value, digits).render(language),
        "kind": lambda block: type(block).__name__.lower(),
        "label": lambda block: caption_label(block).render(language),
        "panels": lambda figure: panels[figure.number],
        "grids": lambda table: tables[table.number],
        "paired": zip,
        "mathml": lambda formula: mathml(as_formula(formula), language),
    }


def _translated(language: str, template: str, /, **values: object) -> str:
    return Message(template, values).render(language)


def _text_as_html(text: Text | list[Span], language: str) -> Markup:
    """A text, or the spans of a table's cell, with its styles."""
    parts = text if isinstance(text, list) else spans(text, language)
    return Markup("".join([_span_as_html(span) for span in parts]))


def _span_as_html(span: Span) -> Markup:
    if span.code:
        html = Markup("<code>{}</code>").format(_breakable(span.text))
    else:
        # A number stays on the same line as its unit.
        html = Markup.escape(_SPACE_BEFORE_TONNES.sub("\u00a0t", span.text))
    if span.bold:
        html = Markup("<strong>{}</strong>").format(html)
    if span.italic:
        html = Markup("<em>{}</em>").format(html)
    if span.link:
        html = Markup('<a href="{}">{}</a>').format(span.link, html)
    return html


def _breakable(code: str) -> Markup:
    """Code with marks at the places where a line may break."""
    if len(code) <= _LONGEST_UNBROKEN_CODE:
        return Markup.escape(code)
    return Markup("<wbr>").join(_PIECE_OF_CODE.findall(code))


def _image(templates: Path | None, name: str) -> str:
    """A picture from the templates' folder, as an address that holds it whole."""
    media_type = mimetypes.guess_type(name)[0] or ""
    folder = (templates or bundled("templates")).resolve()
    path = (folder / name).resolve()
    if not (media_type.startswith("image/") and path.is_relative_to(folder) and path.is_file()):
        raise error("bad-template", msg("the templates' folder holds no picture called `{name}`", name=name))
    encoded = base64.b64encode(path.read_bytes()).decode()
    return f"data:{media_type};base64,{encoded}"


def _template_error(fault: Exception, templates: Path) -> InputError:
    """An error that names the last line of the institute's templates to run before the fault."""
    place = str(templates)
    for frame in traceback.extract_tb(fault.__traceback__):
        if Path(frame.filename).is_relative_to(templates):
            place = f"{frame.filename}:{frame.lineno}"
    message = msg("the template at {place} cannot be used: {cause}", place=place, cause=str(fault))
    return error("bad-template", message)
