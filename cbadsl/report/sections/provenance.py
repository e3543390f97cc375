"""What is needed to repeat the run."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Cell, Column, Heading, Listing, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code


@section("provenance", 50)
def provenance(run: Run) -> Iterator[Block]:
    given = run["provenance"]
    facts = [
        (msg("Version of cbadsl"), given["version"]),
        (msg("Date of the run"), given.get("created")),
        (msg("File"), run["stock"].get("file")),
        (msg("Scenario"), given.get("scenario")),
        (msg("Random seed"), given.get("seed")),
        (msg("Back end"), given.get("backend")),
        *((msg("Changed on the command line"), override) for override in given.get("overrides") or []),
    ]
    rows: list[list[Cell]] = [[label, code(str(value))] for label, value in facts if value is not None]
    yield Table("run", msg("The run."), [Column(msg("Item")), Column(msg("Value"))], rows)
    hashes = {run["stock"].get("file") or "": given.get("spec"), **(given.get("files") or {})}
    yield Table(
        "files",
        msg("Fingerprints of the inputs. Any change to a file changes its fingerprint."),
        [Column(msg("File")), Column("SHA-256")],
        [[name, code(digest)] for name, digest in hashes.items() if digest],
    )


@section("appendix", 90, msg("The model as it was written"), needs="provenance.sources")
def sources(run: Run) -> Iterator[Block]:
    for name, text in run["provenance"]["sources"].items():
        yield Heading(code(name))
        yield Listing(text)
