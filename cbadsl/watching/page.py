"""The live page: the last good report, with a panel at its foot that says how the watch is going."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from markupsafe import Markup

from cbadsl.language.messages import Message, msg

# The page's own policy allows no script at all. The server sends one that allows only ours.
_OWN_POLICY = re.compile(r'<meta http-equiv="Content-Security-Policy"[^>]*>')
_NO_REPORT = '<!DOCTYPE html><html><head><link rel="icon" href="data:,"><title>cbadsl</title></head><body>'


@cache
def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def content_policy() -> str:
    """What the browser may load and run: the report's own styles and pictures, and our script."""
    digest = base64.b64encode(hashlib.sha256(_beside("live.js").encode()).digest()).decode()
    return (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
        f"script-src 'sha256-{digest}'; connect-src 'self'; frame-ancestors 'none'"
    )


@dataclass(frozen=True)
class Page:
    """All that the browser shows at one moment."""

    language: str
    status: Message
    report: str = field(default=_NO_REPORT, repr=False)
    # A table with its headings, as `moves` gives it.
    moves: Sequence[Sequence[str]] = ()
    # As the terminal shows it.
    error: str | None = None
    is_running: bool = False

    @cached_property
    def html(self) -> bytes:
        """The report with the panel and the script. A browser puts what follows `</html>` at the end of the body."""
        report = _OWN_POLICY.sub("", self.report)
        return f"{report}{self._panel()}<script>{_beside('live.js')}</script>".encode()

    @cached_property
    def state(self) -> bytes:
        """What the script asks for several times a second. It fetches the report only when that is another."""
        return json.dumps({"report": self._report_id, "panel": self._panel()}).encode()

    @cached_property
    def _report_id(self) -> str:
        return hashlib.sha256(self.report.encode()).hexdigest()[:16]

    def _panel(self) -> str:
        state = "running" if self.is_running else "error" if self.error else "good"
        ended = msg("The watch has ended, and this page no longer follows the files.")
        details = Markup("<pre>{}</pre>").format(self.error) if self.error else _table(self.moves)
        panel = Markup(
            '<aside id="cbadsl-watch" role="status" lang="{language}" data-state="{state}" '
            'data-report="{report}" data-ended="{ended}"><style>{style}</style><p>{status}</p>{details}</aside>'
        )
        return str(
            panel.format(
                language=self.language,
                state=state,
                report=self._report_id,
                ended=ended.render(self.language),
                style=Markup(_beside("live.css")),
                status=self.status.render(self.language),
                details=details,
            )
        )


def _table(rows: Sequence[Sequence[str]]) -> Markup:
    html = Markup()
    for number, row in enumerate(rows):
        cell = Markup("<td>{}</td>" if number else "<th>{}</th>")
        html += Markup("<tr>{}</tr>").format(Markup().join(cell.format(text) for text in row))
    return Markup("<table>{}</table>").format(html)
