"""How analyses are asked for, and that each gives a verdict and a report in every fitted family."""

import json

import pytest

from cbadsl.analyses.study import analysis_named
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.reporting import document_of
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message
from cbadsl.results.analyses import Analyses
from cbadsl.results.run import Results
from cbadsl.spec.blocks.analyses import ANALYSES
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean
from tests.helpers import SMALL_STOCK, STOCKS, assess, cbadsl, model_of
from tests.report.examples import render

DIAGNOSTICS = ("profile", "retro", "jitter", "hindcast", "selftest")
FEWER = (
    "profile.points=3",
    "retro.peels=2",
    "hindcast.peels=1",
    "jitter.replicates=3",
    "selftest.replicates=4",
)


def chapters_of(results):
    return document_of(Results.from_json(results)).chapters


def refusal(text, *overrides, **settings):
    with pytest.raises(InputError) as raised:
        assess(model_of(text, *overrides), Settings(**settings))
    return raised.value


def test_the_file_and_the_option_add_up_and_settings_alone_start_nothing():
    model = model_of(
        LEVEL_STOCK + "analyses { run = [retro] }\njitter { replicates = 2 }\nselftest { replicates = 2 }"
    )
    results = assess(model, Settings(analyses=("jitter",), jobs=1))
    assert list(results["analyses"]) == ["retro", "jitter"]
    defaults = {default["address"] for default in results["defaults"]}
    assert defaults & {"retro.peels", "jitter.spread", "jitter.replicates", "selftest.level"} == {
        "retro.peels",
        "jitter.spread",
    }


def test_the_defaults_of_an_analysis_are_not_listed_in_a_later_run_without_it():
    model = model_of(LEVEL_STOCK)
    with_retro = assess(model, Settings(analyses=("retro",), jobs=1))
    assert "retro.peels" in [default["address"] for default in with_retro["defaults"]]
    assert "retro.peels" not in [default["address"] for default in assess(model)["defaults"]]


@pytest.mark.parametrize("name", ANALYSES)
def test_each_block_of_settings_has_an_analysis_and_a_section(name):
    analysis = analysis_named(name)
    assert (analysis.analyse or analysis.check).__module__ == f"cbadsl.analyses.{name}"
    assert name in Analyses.model_fields


def test_an_unknown_name_is_refused_before_the_fit(monkeypatch):
    monkeypatch.setattr("cbadsl.assessment.pipeline.fit_or_reuse", None)
    assert "did you mean `retro`" in str(refusal(LEVEL_STOCK, analyses=("retr",)))
    assert refusal(LEVEL_STOCK + "analyses { run = [retro, jiter] }").problems[0].span.text == "jiter"


def test_a_model_with_no_fit_has_no_analyses():
    assert "`retro` needs a fit" in str(refusal(SMALL_STOCK, analyses=("retro",)))


def test_declared_quantities_are_in_every_run_in_the_stocks_units():
    results = assess(model_of(LEVEL_STOCK + "quantities { young = recruits[last_year] }"))
    own, level = results["quantities"]["young"], geometric_mean(INDEX)
    assert (own["value"], own["se"], own["unit"]) == (
        pytest.approx(level),
        pytest.approx(level * 0.2 / 8**0.5),
        "thousands",
    )
    assert "analyses" not in results


def test_profile_normal_approximation_and_posterior_agree_where_they_must():
    pytest.importorskip("nutpie")
    model = model_of(LEVEL_STOCK + "quantities { final = ssb[last_year] }")
    results = assess(model, Settings(analyses=("profile", "mcmc", "bootstrap"), jobs=1))
    own, profile = results["quantities"]["final"], results["analyses"]["profile"]["profiles"]["final"]
    for end in ("lower", "upper"):
        assert profile[end] == pytest.approx(own["normal"][end], rel=1e-5)
        assert [own["mcmc"][end], own["bootstrap"][end]] == pytest.approx([profile[end]] * 2, rel=0.02)
    blocks = [block for chapter in chapters_of(results) for block in chapter.blocks]
    (panel,) = next(
        block.panels for block in blocks if hasattr(block, "panels") and block.name == "quantities"
    )
    assert [str(mark.label) for mark in panel.marks] == [
        "Posterior",
        "Bootstrap",
        "Likelihood profile",
        "Normal approximation",
    ]


@pytest.mark.parametrize("family", ["catch_at_age", "production", "cohort_analysis", "yield_curves"])
def test_every_fitted_family(family):
    model = load_model(STOCKS / "starters" / f"{family}.stock", overrides=FEWER)
    results = assess(model, Settings(analyses=DIAGNOSTICS, jobs=1))
    jitter = results["analyses"]["jitter"]
    assert (jitter["same"] > 0, jitter["lower"]) == (True, 0)
    assert [name for name, own in results["analyses"].items() if own["failed"] and own is not jitter] == []
    assert all(own["mase"] > 0 for own in results["analyses"]["hindcast"]["series"].values())
    names = {getattr(block, "name", None) for chapter in chapters_of(results) for block in chapter.blocks}
    assert names >= {"quantities", "profiles", "retro", "jitter", "hindcast", "selftest", "runs_tests"}


def test_failed_refits_are_shown_in_the_report_in_spanish():
    changes = "fleet.trawl.f=0.3 * index[2006] / index[2006]", *FEWER, "retro.peels=3", "hindcast.peels=4"
    results = assess(model_of(LEVEL_STOCK, *changes), Settings(analyses=DIAGNOSTICS, jobs=1))
    page = render(results, language="es")["report.html"].decode()
    assert "Reajustes fallidos: 1 de 3." in page
    assert page.count("El ajuste hasta 2005 falló.") == 2


def test_the_command_prints_the_verdict_and_keeps_the_replicates(tmp_path):
    (tmp_path / "level.stock").write_text(LEVEL_STOCK, encoding="utf-8")
    done = cbadsl("run", "level.stock", "--with", "retro", "--out", "out", cwd=tmp_path)
    results = json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert str(Message.from_json(results["analyses"]["retro"]["verdict"])) in " ".join(done.stdout.split())
    assert len(list((tmp_path / "out" / ".cbadsl-replicates").iterdir())) == 5
