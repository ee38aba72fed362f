"""A document as one HTML page that fetches nothing: formulas are MathML, and figures inline SVG."""

from __future__ import annotations

from html import escape
from itertools import groupby

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Article, Block, Cell, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.mathematics import latex
from sympatry.symbolic.presentation.mathml import mathml
from sympatry.symbolic.presentation.text import line_text

# The policy makes the browser itself refuse any script, and anything from elsewhere.
_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""
_STYLE = """
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a; background: #fff;
  font: 17px/1.5 "Latin Modern Roman", "STIX Two Text", Cambria, Georgia, serif;
  overflow-wrap: break-word; counter-reset: section figure }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; margin: 0.1em 0 }
.word { font-family: "Latin Modern Roman", "STIX Two Text", Cambria, serif; font-style: italic;
  padding-right: 0.1em }
h1 { font-size: 1.7em; text-align: center }
h2 { font-size: 1.3em; margin-top: 2em }
h2::before { counter-increment: section; content: counter(section); margin-right: 0.8em }
p, dd, .lines, .grid { overflow-x: auto; overflow-y: hidden }
.lines { margin: 1em 0 1em 2em }
.lines div, dd div, td div { padding-block: 0.1em }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0.3em 1em; font-size: 0.95em }
dt { font-style: italic; padding-top: 0.1em }
dt.bold { font-style: normal; font-weight: bold }
dl, tr { align-items: baseline }
dd { margin: 0 }
table { margin: 1em auto; border-collapse: collapse; border-block: 2px solid; font-size: 0.88em }
th { border-bottom: 1px solid; font-weight: normal; text-align: left }
th, td { padding: 0.35em 0.45em; vertical-align: baseline }
tbody tr + tr { border-top: 1px solid #ddd }
figure { margin: 1.5em 0; text-align: center; break-inside: avoid }
figure svg { max-width: 100%; height: auto }
figcaption { font-size: 0.95em; text-align: left }
figcaption::before { counter-increment: figure; content: "Figure " counter(figure) ". " }
"""


def page(document: Article) -> str:
    titles = [block.text for block in document if isinstance(block, doc.Title)]
    blocks = []
    for are_labelled, group in groupby(document, key=_is_labelled):
        text = "\n".join(_block(block) for block in group if block != doc.GAP)
        blocks.append(f"<dl>\n{text}\n</dl>" if are_labelled else text)
    head = f"{_HEAD}<title>{_prose(' '.join(titles))}</title>\n<style>{_STYLE}</style>\n</head>"
    return "\n".join([head, "<body>", *blocks, "</body>", "</html>"])


def framed(document: Article) -> str:
    """For a notebook, whose own look the page's style must not change."""
    size = "width: 100%; height: 40em; border: none"
    return f'<iframe sandbox style="{size}" srcdoc="{escape(page(document))}"></iframe>'


def _is_labelled(block: Block) -> bool:
    return isinstance(block, Note) and bool(block.label)


def _block(block: Block) -> str:
    if isinstance(block, doc.Title):
        return f"<h1>{_prose(block.text)}</h1>"
    if isinstance(block, doc.Heading):
        return f"<h2>{_prose(block.text)}</h2>"
    if isinstance(block, doc.Paragraph):
        lead = f"<b>{_prose(block.lead)}</b> " if block.lead else ""
        return f"<p>{lead}{_line(block.line)}</p>"
    if isinstance(block, doc.Display):
        return f'<div class="lines">{_cell(block.lines)}</div>'
    if isinstance(block, doc.Figure):
        return f"<figure>{block.svg}<figcaption>{_line(block.caption)}</figcaption></figure>"
    if isinstance(block, Grid):
        return _grid(block)
    if not block.label:
        return _cell(block.lines)
    weight = ' class="bold"' if block.bold else ""
    return f"<dt{weight}>{_prose(block.label)}</dt><dd>{_cell(block.lines)}</dd>"


def _grid(grid: Grid) -> str:
    header = "".join(f"<th>{_line(heading)}</th>" for heading in grid.header)
    rows = ["<tr>" + "".join(f"<td>{_cell(c)}</td>" for c in row) + "</tr>" for row in grid.rows]
    body = "\n".join(rows)
    table = f"<table><thead><tr>{header}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f'<div class="grid">{table}</div>'


def _cell(cell: Cell) -> str:
    return "".join(f"<div>{_line(line)}</div>" for line in cell if line_text(line))


def _line(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    return _prose(piece) if isinstance(piece, str) else mathml(latex(piece))


def _prose(text: str) -> str:
    return escape("".join(c if c.isprintable() else " " for c in text))
