"""Writes a document as one HTML file that needs nothing else."""

import base64
from collections.abc import Callable
from html import escape

from inarlc._output.report import formats
from inarlc._output.report.document import Document, Figure, Heading, Paragraph, Table, Text, ToDo
from inarlc._output.tables import printable

# Whatever the text holds, the browser may run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.55 Georgia, "Times New Roman", serif; color: #1f2328; background: #fff;
  max-width: 52rem; margin: 2.5rem auto; padding: 0 1.25rem; overflow-wrap: break-word; }
h1, h2, nav, table, figcaption, .note, .warning { font-family: Arial, system-ui, sans-serif; }
h1 { font-size: 1.7rem; line-height: 1.25; }
h2 { font-size: 1.25rem; margin-top: 2.6rem; border-bottom: 1px solid #d0d7de; }
nav { font-size: .85rem; display: flex; flex-wrap: wrap; gap: .2rem 1.1rem; }
a { color: #0b5c94; }
.wide { overflow-x: auto; margin: 1.5rem 0 .4rem; }
table { border-collapse: collapse; width: 100%; font-size: .83rem; line-height: 1.35;
  border-block: 1.5px solid #1f2328; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: bold; padding-bottom: .4rem; font-size: .9rem; }
th { border-bottom: 1px solid #1f2328; vertical-align: bottom; }
th, td { padding: .28rem .5rem; text-align: left; }
td { vertical-align: top; }
tbody tr:nth-child(even) { background: #f6f8fa; }
.number { text-align: right; }
td.number { white-space: nowrap; }
figure { margin: 1.8rem 0; break-inside: avoid; }
img { width: 100%; }
figcaption, .note { font-size: .83rem; color: #444c56; margin-top: .3rem; }
.warning { font-size: .9rem; background: #fdf0ee; border-left: 4px solid #b3261e;
  padding: .5rem .8rem; }
mark { background: #fff3b0; }
@media print { nav { display: none; } body { margin: 0; font-size: 11pt; } }
"""


def to_html(document: Document, svg: Callable[[Figure], bytes]) -> bytes:
    places = document.places()
    links, body = [], []
    for place, block in enumerate(document.blocks):
        if isinstance(block, Heading):
            body.append(f'<h2 id="s{place}">{escape(block.text)}</h2>')
            links.append(f'<a href="#s{place}">{escape(block.text)}</a>')
        elif isinstance(block, Paragraph):
            look = " class=warning" if block.warning else " class=note" if block.small else ""
            body.append(f"<p{look}>{_text(block.text)}</p>")
        elif isinstance(block, Table):
            body.append(_table(block, f"{places[block]}. {block.title}"))
        else:
            source = "data:image/svg+xml;base64," + base64.b64encode(svg(block)).decode()
            body.append(
                f'<figure><img src="{source}" alt="{escape(block.chart.title)}"><figcaption>'
                f"<b>{places[block]}. {escape(block.chart.title)}.</b> "
                f"{escape(block.chart.caption)}</figcaption></figure>"
            )
    head = [
        '<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(document.title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(document.title)}</h1>\n<nav>{' '.join(links)}</nav>",
    ]
    return printable("\n".join([*head, *body, "</body>\n</html>\n"])).encode()


def _text(text: Text) -> str:
    return " ".join(
        f"<mark>{escape(str(part))}</mark>" if isinstance(part, ToDo) else escape(part)
        for part in text
    )


def _table(table: Table, caption: str) -> str:
    columns = formats.printed(table)
    kinds = [" class=number" if column.numeric else "" for column in columns]
    head = "".join(
        f"<th scope=col{kind}>{escape(column.header)}</th>"
        for column, kind in zip(columns, kinds, strict=True)
    )
    rows = [
        "".join(f"<td{kind}>{_text(cell)}</td>" for cell, kind in zip(row, kinds, strict=True))
        for row in zip(*(column.cells for column in columns), strict=True)
    ]
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    note = escape(table.footnote)
    return (
        f"<div class=wide><table><caption>{escape(caption)}</caption>\n"
        f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table></div>"
        + (f"<p class=note>{note}</p>" if note else "")
    )
