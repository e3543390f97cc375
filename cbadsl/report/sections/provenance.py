"""What is needed to repeat the run."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Heading, Listing, Table
from cbadsl.report.text import code


@section("provenance", 50)
def provenance(run: Run) -> Iterator[Block]:
    recorded = run.results.provenance
    file = run.results.stock.file
    facts = [
        (msg("Version of cbadsl"), recorded.version),
        (msg("Date of the run"), recorded.created),
        (msg("File"), file),
        (msg("Scenario"), recorded.scenario),
        (msg("Random seed"), str(recorded.seed)),
        (msg("Back end"), recorded.backend),
    ]
    facts += [(msg("Changed on the command line"), override) for override in recorded.overrides]
    rows: list[list[Cell]] = [[label, code(value)] for label, value in facts if value is not None]
    yield Table("run", msg("The run."), [Column(msg("Item")), Column(msg("Value"))], rows)

    fingerprints = {file: recorded.spec, **recorded.files}
    rows = [[name, code(fingerprint)] for name, fingerprint in fingerprints.items() if fingerprint]
    caption = msg("Fingerprints of the inputs. Any change to a file changes its fingerprint.")
    yield Table("files", caption, [Column(msg("File")), Column("SHA-256")], rows)


@section("appendix", 90, msg("The model as it was written"))
def sources(run: Run) -> Iterator[Block]:
    for name, text in run.results.provenance.sources.items():
        yield Heading(code(name))
        yield Listing(text)
