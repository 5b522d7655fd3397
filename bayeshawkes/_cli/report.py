"""One HTML page that needs no other file. It is built as a tree, so text cannot become markup."""

from base64 import b64encode
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from bayeshawkes._checks import is_number
from bayeshawkes._cli.spelling import spell_option
from bayeshawkes._findings import Finding, Option

#: Tells the browser to load nothing from elsewhere, and to run no script.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d0d7de; }
.aside { color: #57606a; }
header h1, header p { margin: .3rem 0; }
.statement { display: grid; grid-template-columns: 10rem minmax(0, 1fr); gap: 0 1rem;
             padding: .6rem 0; border-bottom: 1px solid #e4e8ec; break-inside: avoid; }
.statement h3, .statement p { margin: 0; font-size: 1.05rem; }
.statement .table { margin: .5rem 0 0; }
nav a { margin-right: 1.2rem; color: #0a5ca8; display: inline-block; }
.good, .bad, .warning { padding: .6rem 1rem; border-left: 4px solid; }
.good { background: #e9f6ec; border-color: #1a7f37; }
.bad { background: #fdeceb; border-color: #cf222e; }
.warning { background: #fff6dc; border-color: #bf8700; }
.warning p { margin: 0; }
div.warning { margin: 1rem 0; break-inside: avoid; }
.warning .remedy { margin-top: .5rem; padding-top: .5rem; border-top: 1px solid #ecd9a0; }
.warning .option { display: inline-block; }
.warning .code { font: 13px/1.6 ui-monospace, monospace; color: #7d5a00; }
.lines { font: 13px/1.6 ui-monospace, monospace; background: #f6f8fa; padding: .8rem 1rem; }
.lines div { white-space: pre-wrap; padding-left: 4ch; text-indent: -4ch; }
.table { overflow-x: auto; margin-bottom: 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #e4e8ec; text-align: left; }
.number { text-align: right; }
figure { margin: 1.5rem 0; break-inside: avoid; }
figcaption { color: #57606a; margin-bottom: .8rem; }
img { max-width: 100%; zoom: .8; }
@media (max-width: 40rem) {
  h1 { font-size: 1.5rem; }
  .statement { display: block; }
  .statement table { font-size: .8rem; white-space: normal; overflow-wrap: normal; }
  .statement th, .statement td { padding: .2rem .3rem; }
}
"""
#: The parts of the page and the sections of each, in order, whichever is filled first.
_PARTS = {
    "Answer": ("Answer",),
    "Warnings": ("Warnings",),
    "Figures": ("Estimates", "Nowcast", "Forecast", "Check", "Score", "Backtest"),
    "Method": ("Data", "Model", "Sampler", "Parameters", "This run"),
}


class Report:
    """An answer, warnings, figures and the method, under fixed headings."""

    def __init__(self, title: str) -> None:
        self._title, self._top = title, Element("header")
        self._sections = {name: Element("section") for part in _PARTS.values() for name in part}
        _add(self._top, "h1", title)

    def subtitle(self, text: str) -> None:
        """Say what the page is about, under its title."""
        _add(self._top, "p", text, "aside")

    def headline(self, text: str, style: str) -> None:
        """Put a verdict above the answer, as ``good``, ``bad`` or a ``warning``."""
        line = Element("p", {"class": style})
        line.text = text
        self._sections["Answer"].insert(0, line)

    def statement(self, topic: str, text: str, table: pd.DataFrame | None = None) -> None:
        """Add a part of the answer, beside its topic."""
        row = _add(self._sections["Answer"], "div", style="statement")
        _add(row, "h3", topic)
        _add(body := _add(row, "div"), "p", text)
        if table is not None:
            _add_table(body, table)

    def text(self, section: str, text: str, style: str = "") -> None:
        """Add a paragraph."""
        _add(self._sections[section], "p", text, style)

    def warning(self, finding: Finding) -> None:
        """Add a box with a warning's code, its message, and its remedy set apart."""
        box = _add(self._sections["Warnings"], "div", style="warning")
        _add(box, "p", finding.code, "code")
        _add(box, "p", finding.message)
        if finding.remedy:
            remedy = _add(box, "p", style="remedy")
            _add(remedy, "strong", "What to do:").tail = " "
            for piece in finding.remedy.pieces:
                if isinstance(piece, Option):
                    # An element of its own keeps a line from breaking at a flag's hyphens.
                    _add(remedy, "span", spell_option(piece), "option")
                else:
                    _add(remedy, "span", piece)

    def lines(self, section: str, text: str) -> None:
        """Add text that is laid out with spaces."""
        block = _add(self._sections[section], "div", style="lines")
        for line in text.splitlines():
            _add(block, "div", line)

    def table(self, section: str, table: pd.DataFrame) -> None:
        """Add a table, without its index."""
        _add_table(self._sections[section], table)

    def figure(self, section: str, png: bytes, caption: str) -> None:
        """Add an image, under its caption."""
        element = _add(self._sections[section], "figure")
        _add(element, "figcaption", caption)
        source = f"data:image/png;base64,{b64encode(png).decode()}"
        SubElement(element, "img", src=source, alt=caption)

    def html(self) -> bytes:
        """Return the page."""
        page = Element("html", lang="en")
        head, body = _add(page, "head"), _add(page, "body")
        SubElement(head, "meta", charset="utf-8")
        SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY})
        SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
        _add(head, "title", f"{self._title}: bayeshawkes")
        _add(head, "style", _STYLE)
        body.append(self._top)
        links = _add(body, "nav")
        for part, names in _PARTS.items():
            if filled := [name for name in names if len(self._sections[name])]:
                _add(links, "a", part).set("href", f"#{_anchor(part)}")
                _add(shown := SubElement(body, "section", id=_anchor(part)), "h2", part)
                for name in filled:
                    within = shown
                    if name != part:
                        _add(within := SubElement(shown, "section", id=_anchor(name)), "h3", name)
                    within.extend(self._sections[name])
        text = tostring(page, "unicode", method="html")
        return f"<!DOCTYPE html>\n{text}\n".encode(errors="replace")


def cell_text(value: Any) -> str:
    """Write a table's value for people: three digits, whole thousands, and dates to the second."""
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value.replace(microsecond=0, nanosecond=0)).removesuffix(" 00:00:00")
    if is_number(value) and isinstance(value, float):
        return f"{value:.0f}" if 1e2 <= abs(value) < 1e12 else f"{value:.3g}"
    return str(value)


def _anchor(name: str) -> str:
    return name.lower().replace(" ", "-")


def _add(parent: Element, tag: str, text: str | None = None, style: str = "") -> Element:
    element = SubElement(parent, tag, {"class": style} if style else {})
    element.text = text
    return element


def _add_table(parent: Element, table: pd.DataFrame) -> None:
    element = _add(_add(parent, "div", style="table"), "table")
    styles = ["number" if kind.kind in "iuf" else "" for kind in table.dtypes]
    _add_row(element, "th", map(str, table.columns), styles)
    for row in table.itertuples(index=False):
        _add_row(element, "td", map(cell_text, row), styles)


def _add_row(table: Element, tag: str, cells: Iterable[str], styles: list[str]) -> None:
    row = _add(table, "tr")
    for cell, style in zip(cells, styles, strict=True):
        _add(row, tag, cell, style)
