"""Pieces of the HTML by which results show themselves in a notebook.

Every piece escapes its text and limits its size. Styles are inline, so none reaches the rest of
the notebook. Text and rules take the notebook's own colour, and so suit light and dark themes.
"""

import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from controller.model.text import printable

MOST_ROWS = 30
_LONGEST_TEXT = 300
_CELL = "padding:2px 14px 2px 0;border:0;border-bottom:1px solid #8884;vertical-align:top"
_ALIGNED = {"left": "text-align:left", "right": "text-align:right;white-space:nowrap"}
_FIGURE = re.compile(r"[-−+≤≥<]?\s?\d[\d,.e+-]*\s?(%|\w{1,3})?|[-–]?")


def card(title: str, *parts: str) -> str:
    """A whole display: a title above pieces of HTML."""
    # MathJax would read a name with dollar signs as a formula, but for these classes.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:58em;line-height:1.4">'
        f'<div style="font-weight:600;margin-bottom:4px">{text(title)}</div>{"".join(parts)}</div>'
    )


def paragraph(words: str) -> str:
    return f'<div style="margin:4px 0">{text(words)}</div>'


def beside(*parts: str) -> str:
    """Pieces of HTML side by side, or one below another where there is no room."""
    columns = "".join(f'<div style="max-width:100%">{part}</div>' for part in parts if part)
    return f'<div style="display:flex;flex-wrap:wrap;gap:4px 28px">{columns}</div>'


def table(header: Sequence[str], rows: Sequence[Sequence[object]], most: int = MOST_ROWS) -> str:
    """The first rows of a table, and a count of the rest. Columns of figures align to the right."""
    shown = [["" if cell is None else str(cell) for cell in row] for row in islice(rows, most)]
    if not shown:
        return ""
    sides = [
        "right" if all(map(_FIGURE.fullmatch, column)) else "left"
        for column in zip(*shown, strict=True)
    ]
    head = f"<thead>{_row('th', header, sides)}</thead>" if header else ""
    body = "".join(_row("td", row, sides) for row in shown)
    rest = paragraph(f"and {len(rows) - most:,} more") if len(rows) > most else ""
    style = "border-collapse:collapse;table-layout:auto;color:inherit;margin:4px 0"
    return f'<table style="{style}">{head}<tbody>{body}</tbody></table>{rest}'


def facts(named: dict[str, str]) -> str:
    """A table of names and their values."""
    return table((), list(named.items()))


def text(words: str) -> str:
    """Text as HTML, on one line and cut short."""
    cut = words if len(words) <= _LONGEST_TEXT else f"{words[:_LONGEST_TEXT]}…"
    return escape(printable(cut))


def _row(tag: str, cells: Iterable[str], sides: Sequence[str]) -> str:
    written = (
        f'<{tag} style="{_CELL};{_ALIGNED[side]}">{text(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f'<tr style="background:none">{"".join(written)}</tr>'
