"""What a run must keep in results.json for its report to be written later without the model."""

from __future__ import annotations

import base64
from typing import Any

from cbadsl.language import syntax as s
from cbadsl.model.model import Model
from cbadsl.model.prose import QUOTED
from cbadsl.recording.equations.record import equations_of
from cbadsl.spec.blocks.report import ReportBlock


def with_report_sections(model: Model, results: dict[str, Any]) -> dict[str, Any]:
    """The results with `equations` and, if the file has a `report` block, `document`."""
    results = {**results, "equations": equations_of(model)}
    functions = (found for found in model.context.spec.definitions.values() if isinstance(found, s.Function))
    # A comparison of runs must notice a changed function as it does a changed formula.
    results["inputs"] = results["inputs"] | {f"function {f.name.name}": f.span.text for f in functions}
    published = results.pop("published", [])
    if others := [entry for entry in published if entry["source"] != QUOTED]:
        results["published"] = others
    for block in model.context.spec.all(ReportBlock):
        prose = model.prose
        values = [
            figure["value"] for entry in published if entry["source"] == QUOTED for figure in entry["figures"]
        ]
        results["document"] = {
            "title": model.context.reason(block.title),
            "authors": list(block.authors or ()),
            "institution": block.institution,
            "series": block.series,
            "prose": {
                chapter: {
                    language: {
                        "text": text,
                        "pictures": {k: base64.b64encode(v).decode() for k, v in pictures.items()},
                    }
                    for language, (text, pictures) in versions.items()
                }
                for chapter, versions in prose.chapters.items()
            },
            # A run that failed has no values. `exact` marks a catch that was advised, or a number that was given.
            "quoted": {
                formula: {"value": value, "unit": figure.unit, "exact": figure.ours.varies_with <= {"given"}}
                for (formula, figure), value in zip(prose.quotes.items(), values, strict=False)
            },
        }
    return results
