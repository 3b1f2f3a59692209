"""HTML from plain values. Every value is escaped here, so nothing else has to remember to."""

import html
import math
from collections.abc import Iterable, Sequence

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1e25; max-width: 1080px; margin: 2em auto; padding: 0 1em; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; } h2 { font-size: 1.1em; margin: 0 0 .3em; }
img { width: 100%; } p { margin: .4em 0; } .note { color: #596070; font-size: .9em; }
.caution { background: #fdf0d5; padding: .5em .8em; border-radius: 4px; }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(460px, 100%), 1fr)); gap: 1.8em 3em; }
section { overflow-x: auto; break-inside: avoid; } section.wide { grid-column: 1 / -1; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .2em .6em; border-bottom: 1px solid #e1e4ea; text-align: right; }
th { color: #596070; font-weight: 500; } th:first-child, td:first-child, .text td, .text th { text-align: left; }
.tests { font-size: .85em; } .tests :is(td, th):nth-child(-n+3) { text-align: left; } summary { cursor: pointer; }
.text td:first-child { width: 10em; } .text td { overflow-wrap: anywhere; }
.markers :is(td, th):nth-child(-n+2) { text-align: left; overflow-wrap: anywhere; }
"""


def number(value: float | None, form: str = ".1f") -> str:
    return "–" if value is None or math.isnan(value) else format(value, form)


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{html.escape(text)}</p>'


def table(head: Sequence[object], rows: Iterable[Sequence[object]], kind: str = "") -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    lines = [line(head, "th")] if head else []
    lines += [line(row, "td") for row in rows]
    return f'<table class="{kind}">{"".join(lines)}</table>'


def section(title: str, *parts: str, wide: bool = False) -> str:
    kind = "wide" if wide else ""
    return f'<section class="{kind}"><h2>{html.escape(title)}</h2>\n{"".join(parts)}</section>\n'


def folded(title: str, content: str) -> str:
    return f"<details><summary>{html.escape(title)}</summary>{content}</details>\n"


def figure(description: str, png_base64: str, width_px: int | None = None) -> str:
    """As wide as the page, unless it is narrower by itself."""
    style = f' style="max-width: {width_px}px"' if width_px else ""
    return f'<img alt="{html.escape(description)}"{style} src="data:image/png;base64,{png_base64}">\n'


def document(title: str, opening: Iterable[str], sections: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body><h1>{html.escape(title)}</h1>\n"
        f"{''.join(opening)}<main>{''.join(sections)}</main></body></html>\n"
    )
