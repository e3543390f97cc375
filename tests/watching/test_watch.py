"""`cbadsl run --watch` as an analyst meets it: a process, files that are saved, and a browser."""

import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from tests.helpers import STOCKS, cbadsl
from tests.report.test_browser import browser  # noqa: F401

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C cannot be sent to a child there")
PATIENCE = 120_000


@contextmanager
def watching(folder, *options):
    """The process and its address. It must end cleanly on Ctrl+C."""
    command = [sys.executable, "-X", "utf8", "-m", "cbadsl", "run", "production.stock", "--watch", *options]
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    environment = {name: value for name, value in os.environ.items() if name not in screens}
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
            yield process, address
            process.send_signal(signal.SIGINT)
            process.printed = process.communicate(timeout=60)[0]
            assert process.returncode == 0 and "Traceback" not in process.printed
        finally:
            process.kill()


@pytest.fixture
def stock(tmp_path):
    shutil.copytree(STOCKS / "starters" / "production", tmp_path / "production")
    path = tmp_path / "production.stock"
    shutil.copy(STOCKS / "starters" / "production.stock", path)
    return path


def save_by_rename(path, old, new):
    """As Excel saves: the file is gone for a moment."""
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.with_suffix(".tmp").write_text(text.replace(old, new), encoding="utf-8")
    path.unlink()
    time.sleep(0.3)
    path.with_suffix(".tmp").rename(path)


def saved_results(folder):
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    del results["provenance"]["created"]
    return results


def test_a_working_session(browser, stock):  # noqa: F811
    folder = stock.parent
    save_by_rename(stock, "let r =", "let r")
    with watching(folder, "--out", ".", "--set", "projection.replicates=200") as (process, address):
        page = browser.new_page()
        page.set_default_timeout(PATIENCE)
        faults = []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda fault: faults.append(str(fault)))
        page.goto(address)

        def panel(state, text=""):
            found = page.locator(f'#cbadsl-watch[data-state="{state}"]', has_text=text)
            found.wait_for()
            return found.inner_text()

        assert "production.stock:18" in panel("error")
        save_by_rename(stock, "let r ", "let r = ")
        panel("good")
        first = saved_results(folder)
        page.evaluate("window.scrollTo(0, document.getElementById('figure-kobe').offsetTop + 40)")
        place = "document.getElementById('figure-kobe').getBoundingClientRect().top"
        before = page.evaluate(place)

        save_by_rename(folder / "production" / "made_up.csv", "2001,600,1.826", "2001,600,2.9")
        moved = panel("good", "Before")
        second = saved_results(folder)
        catches = [results["advice"][0]["catch"] for results in (first, second)]
        assert catches[0] != catches[1]
        assert all(f"{catch:,.0f} t" in moved for catch in catches)
        assert f"{second['series']['biomass'][-1]:,.0f} t" in moved
        assert f"{second['fit']['objective'] - first['fit']['objective']:+.4f}" in moved
        written = browser.new_page()
        written.goto((folder / "report.html").as_uri())
        report = written.locator("main").text_content()
        assert page.locator("main").text_content() == report
        assert page.evaluate(place) == pytest.approx(before, abs=2) and page.evaluate("scrollY") > 500

        # An include that is named before it, or its folder, exists.
        save_by_rename(stock, "scenario fox {", 'include "new/<b>.stock"\nscenario fox {')
        assert "`new/<b>.stock` does not exist" in panel("error", "last good one")
        assert page.locator("main").text_content() == report
        assert saved_results(folder) == second
        (folder / "new").mkdir()
        (folder / "new" / "<b>.stock").write_text("quantities { growth = r }")
        assert "0.00%" in panel("good")
        assert faults == []

        fresh = cbadsl("run", stock.name, "--set", "projection.replicates=200", cwd=folder)
        assert fresh.returncode == 0
        assert saved_results(folder / "production-results") == saved_results(folder)
    # Its own output, and that of the other run, started nothing.
    assert process.printed.count("Saved:") == 4
    panel("ended", "no longer follows")


def test_it_serves_only_the_page_and_speaks_spanish(stock):
    stock.write_text("stock {")
    with watching(stock.parent, "--lang", "es") as (process, address):
        port = urlsplit(address).port

        def get(path, host=f"127.0.0.1:{port}"):
            connection = http.client.HTTPConnection("127.0.0.1", port)
            connection.request("GET", path, headers={"Host": host})
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

        assert get("/")[0] == get("/", f"localhost:{port}")[0] == 200
        assert get("/", f"example.invalid:{port}")[0] == get("/state", "127.0.0.1")[0] == 403
        for path in ("/production.stock", "/../production.stock", "/results.json", "/live.js"):
            assert get(path)[0] == 404
        assert process.stdout.readline().startswith("error[")
        time.sleep(0.2)
        assert "Corrija los archivos" in get("/")[1]
    assert "terminado" in process.printed


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["production.stock", "--all-scenarios"], "bad-option"),
        (["production.stock", "--with", "retr"], "unknown-analysis"),
        (["absent.stock"], "missing-file"),
        (["anchoita.stock"], "bad-option"),
    ],
)
def test_what_no_save_can_mend_is_refused(stock, arguments, code):
    done = cbadsl("run", *arguments, "--watch", cwd=stock.parent, timeout=120)
    assert done.returncode == 2 and f"error[{code}]" in done.stderr
