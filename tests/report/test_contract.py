"""What a model family may add to a report, and what it gets if it adds nothing."""

from cbadsl.assessment.reporting import document_of
from cbadsl.report.contract import FamilyReport, Run, section
from cbadsl.report.document import Heading, Paragraph
from cbadsl.report.render import report_document
from cbadsl.report.text import plain
from cbadsl.results.run import Results
from tests.report.examples import failure, page, small_results, without_figures


def test_a_family_with_no_part_of_its_own_has_the_common_sections():
    stored = small_results()
    known = document_of(Results.from_json(stored), "en")
    stored["stock"]["model"] = "made_up"
    unknown = document_of(Results.from_json(stored), "en")
    assert plain(unknown.subtitle, "en") == "Stock assessment · made_up · 2001–2005"
    assert [table.name for table in unknown.tables()] == [table.name for table in known.tables()]
    assert [figure.name for figure in unknown.figures()] == [figure.name for figure in known.figures()]


def test_a_familys_section_takes_its_place_and_an_empty_one_has_no_heading():
    @section("caveats", 10, "Said")
    def said(run):
        yield Paragraph(run.results.stock.file)

    @section("caveats", 5, "Unsaid")
    def unsaid(run):
        yield from ()

    run = Run(Results.from_json(small_results()), "en", FamilyReport(sections=(said, unsaid)))
    (caveats,) = (chapter for chapter in report_document(run).chapters if chapter.name == "caveats")
    assert caveats.blocks[:2] == [Heading("Said", 2), Paragraph("test.stock")]


def test_a_template_reads_the_results_as_stored_but_without_advice_after_a_failure(tmp_path):
    template = (
        "{{ results.stock.language }} {{ 'advice' in results }} {{ results['reference_points'] is mapping }}"
    )
    (tmp_path / "report.html").write_text(template, encoding="utf-8")
    results = without_figures(small_results())
    assert page(results, language="es", templates=tmp_path) == "es True True"
    assert page(results | {"failure": failure("no optimum")}, templates=tmp_path) == "en False True"
