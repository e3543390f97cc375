"""A small made-up assessment with advice, and ways to look inside a report."""

import copy
import re
from functools import cache
from html import unescape

from cbadsl.assessment import reporting
from cbadsl.language.messages import verbatim
from cbadsl.report.plain_warnings import WARNINGS
from cbadsl.results.run import Results
from tests.helpers import SMALL_STOCK, assess, model_of

WITH_ADVICE = (
    SMALL_STOCK
    + """
reference_points { target = spr(50%); limit = spr(30%) }
projection { years = 2006..2008; replicates = 20; recruits = 100 thousands }
control_rule { f = target.f }
"""
)


@cache
def _results(more, overrides, folder):
    return assess(model_of(WITH_ADVICE + more, *overrides, folder=folder))


def small_results(more="", *overrides, folder=None):
    return copy.deepcopy(_results(more, overrides, folder))


def crowded_results():
    """A run with two fleets, two rules, a long summary of the analyst's and twelve kinds of warning."""
    prose = "\n\n".join(["The fishery has changed. " * 15] * 8)
    results = small_results(
        "fleet lines { f = 0.1; selectivity = 1 }\ncontrol_rule other { f = limit.f }\n"
        f'report {{ last_advice = 90 t; summary = """{prose}""" }}'
    )
    codes = list({sentence.template: code for code, sentence in WARNINGS.items()}.values())[:12]
    results["warnings"] = [failure(code) | {"code": code} for code in codes]
    return results


def failure(words):
    """A made-up failure, as results.json holds it."""
    text = verbatim(words).to_json()
    return {"code": "not-converged", "message": words, "text": text, "hint": None, "place": None}


def render(stored, **options):
    """The report of results in the form that results.json holds, which a test can change at will."""
    return reporting.render(Results.from_json(stored), **options)


def typed(runs):
    return {label: Results.from_json(stored) for label, stored in runs.items()}


def render_comparison(runs, **options):
    return reporting.render_comparison(typed(runs), **options)


def page(results, **options):
    return render(results, **options)["report.html"].decode("utf-8")


def visible(html):
    """The words of a page, in order."""
    body = re.sub(r"<wbr>|</?(code|b|strong|em)>", "", html[html.index("<body>") :])
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", body)).split())


def chapter(html, name):
    """The words of one chapter of a report."""
    return visible("<body>" + re.search(rf'<section id="{name}">.*?</section>', html, re.DOTALL)[0])


def sheet(results, **options):
    """The words of the advice sheet."""
    return visible(render(results, **options)["advice-sheet.html"].decode("utf-8"))


def without_figures(results):
    """For tests of words, which need not wait for drawing."""
    drawn = (
        "series",
        "status",
        "at_age",
        "stock_recruit",
        "equilibrium",
        "control_rule",
        "projection",
        "intervals",
    )
    return {name: section for name, section in results.items() if name not in drawn}
