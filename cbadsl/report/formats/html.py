"""The self-contained web page. Templates run in Jinja's sandbox, and escape whatever they print."""

from __future__ import annotations

import base64
import mimetypes
import re
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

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

_STYLES = (("code", "code"), ("bold", "strong"), ("italic", "em"))


def web_page(document: Document, results: dict[str, Any], templates: Path | None) -> bytes:
    """A file in `templates` replaces the built-in one of its name, still there as `default/NAME`."""
    built_in = jinja2.FileSystemLoader(bundled("templates"))
    own = [jinja2.FileSystemLoader(templates, encoding="utf-8-sig")] if templates else []
    environment = ImmutableSandboxedEnvironment(
        loader=jinja2.ChoiceLoader([*own, built_in, jinja2.PrefixLoader({"default": built_in})]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    language = document.language
    # Drawn first, so that a fault of ours is not blamed on the institute's template.
    panels = {f.number: list(map(Markup, inline_panels(f, language))) for f in document.figures()}
    tables = {table.number: grids(table, language) for table in document.tables() if table.printed}
    filters: dict[str, Callable[..., Any]] = {
        "text": lambda text: _markup(text if isinstance(text, list) else spans(text, language)),
        "plain": lambda text: plain(text, language),
        "number": lambda value, digits=3: rounded(value, digits).render(language),
        "kind": lambda block: type(block).__name__.lower(),
        "label": lambda block: caption_label(block).render(language),
        "panels": lambda figure: panels[figure.number],
        "grids": lambda table: tables[table.number],
        "paired": zip,
        "mathml": lambda formula: mathml(formula, language),
    }
    environment.filters.update(filters)
    environment.globals.update(
        document=document,
        results=results,
        msg=partial(_translated, language),
        image=partial(_image, templates),
    )
    try:
        return environment.get_template("report.html").render().encode("utf-8", "replace")
    except InputError:
        raise
    except Exception as fault:
        if templates is None:
            raise
        raise _template_error(fault, templates) from None


def _translated(language: str, template: str, /, **values: Any) -> Text:
    return Message(template, values).render(language)


def _markup(parts: list[Span]) -> Markup:
    written = []
    for span in parts:
        # A long address or fingerprint may break, so that its table need not scroll.
        pieces = (
            re.findall(r".{1,32}?(?:[._(/](?=[^\W\d])|$)|.{1,32}", span.text, re.DOTALL) if span.code else []
        )
        text = span.text if span.code else re.sub(r"(?<=\d) t\b", "\u00a0t", span.text)
        html = Markup("<wbr>").join(pieces) if pieces and len(span.text) > 16 else Markup.escape(text)
        for style, tag in _STYLES:
            if getattr(span, style):
                html = Markup(f"<{tag}>{{}}</{tag}>").format(html)
        written.append(Markup('<a href="{}">{}</a>').format(span.link, html) if span.link else html)
    return Markup().join(written)


def _image(templates: Path | None, name: str) -> str:
    """A picture from the templates' folder, as an address that holds it whole."""
    kind = mimetypes.guess_type(name)[0] or ""
    folder = (templates or bundled("templates")).resolve()
    path = (folder / name).resolve()
    if not (kind.startswith("image/") and path.is_relative_to(folder) and path.is_file()):
        raise error("bad-template", msg("the templates' folder holds no picture called `{name}`", name=name))
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _template_error(fault: Exception, templates: Path) -> InputError:
    frames = [
        f for f in traceback.extract_tb(fault.__traceback__) if Path(f.filename).is_relative_to(templates)
    ]
    place = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else str(templates)
    return error(
        "bad-template", msg("the template at {place} cannot be used: {cause}", place=place, cause=str(fault))
    )
