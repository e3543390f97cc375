"""What a run must keep in results.json for its report to be written later without the model."""

from __future__ import annotations

import base64

from cbadsl.graph.node import Varying
from cbadsl.language import syntax
from cbadsl.model.model import Model
from cbadsl.model.prose import QUOTED, Chapter
from cbadsl.recording.equations.record import equations_of
from cbadsl.results.document import ChapterProse, QuotedValue, ReportDocument
from cbadsl.results.run import Results
from cbadsl.spec.blocks.report import ReportBlock


def with_report_sections(model: Model, results: Results) -> Results:
    """The results with `equations` and, if the file has a `report` block, `document`.

    The values that the prose quotes were computed with the published figures, and move from there to `document`.
    """
    return results.updated(
        equations=equations_of(model),
        inputs={**results.inputs, **_function_texts(model)},
        published=[publication for publication in results.published if publication.source != QUOTED],
        document=_document(model, results),
        labels=model.prose.labels,
    )


def _function_texts(model: Model) -> dict[str, str]:
    """The analyst's functions. A comparison of runs must notice a changed one as it does a changed formula."""
    texts = {}
    for definition in model.spec.definitions.values():
        if isinstance(definition, syntax.Function):
            texts[f"function {definition.name.name}"] = definition.span.text
    return texts


def _document(model: Model, results: Results) -> ReportDocument | None:
    """What the `report` block says, if there is one."""
    blocks = list(model.spec.all(ReportBlock))
    if not blocks:
        return None
    block = blocks[-1]
    prose = {}
    for name, versions in model.prose.chapters.items():
        prose[name] = {language: _chapter_prose(chapter) for language, chapter in versions.items()}
    return ReportDocument(
        title=model.formulas.reason(block.title),
        authors=list(block.authors or ()),
        institution=block.institution,
        series=block.series,
        prose=prose,
        quoted=_quoted_values(model, results),
        notice=model.formulas.reason(block.notice),
        last_advice=model.prose.last_advice,
    )


def _chapter_prose(chapter: Chapter) -> ChapterProse:
    pictures = {address: base64.b64encode(content).decode() for address, content in chapter.pictures.items()}
    return ChapterProse(text=chapter.text, pictures=pictures)


def _quoted_values(model: Model, results: Results) -> dict[str, QuotedValue]:
    """The value of each formula that the prose quotes. A run that failed has none."""
    values = []
    for publication in results.published:
        if publication.source == QUOTED:
            values += [figure.value for figure in publication.figures]
    quoted = {}
    for (formula, figure), value in zip(model.prose.quotes.items(), values, strict=False):
        # A catch that was advised, or a number that was given, owes nothing to the fit.
        is_exact = figure.ours.varies_with <= {Varying.GIVEN}
        quoted[formula] = QuotedValue(value=value, unit=figure.unit, exact=is_exact)
    return quoted
