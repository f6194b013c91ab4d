"""Writes CSV that a spreadsheet opens as it was meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from controller.model.plan import Plan
from controller.model.rows import stop_columns, stop_rows

_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[ "]{0,99}[=+\-@＝＋－＠])|^(?=[\t\r])""")
_DECIMALS = {"lat": 8, "lon": 8, "along_m": 2, "distance_m": 3}


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Write a table as UTF-8 with a byte-order mark, by which Excel knows the encoding."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_safe_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def stop_sheet(plan: Plan) -> bytes:
    """Write a row for each device at each stop. The rows of a shared stop have one stop number."""
    columns = stop_columns(plan)
    rows = ([_rounded(name, row.get(name, "")) for name in columns] for row in stop_rows(plan))
    return as_csv(columns, rows)


def _rounded(column: str, value: Any) -> object:
    if column in ("duration_s", "energy_j"):
        return float(f"{value:.7g}")
    return round(value, _DECIMALS[column]) if column in _DECIMALS else value


def _safe_cell(value: object) -> object:
    """A value for a cell, with an apostrophe before text that would be run as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # In much of Europe a spreadsheet splits at semicolons, so what follows one starts a cell too.
    return _FORMULA_START.sub(r"\1'", value)
