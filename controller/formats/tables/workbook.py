"""Tables in xlsx workbooks."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain, islice
from typing import Any

from controller.formats import limits
from controller.formats.archive import check_members, members, open_archive
from controller.formats.source import Source, some
from controller.formats.tables.table import Recognise, Row, Table, find_header, table_below, width
from controller.formats.text import read_bytes
from controller.model.errors import InputError

_SNIFFED_ROWS = 60


def read_workbook(source: Source, recognise: Recognise) -> Table:
    """The sheet that the user names, or else the one whose headings are best known."""
    sheets = _sheets(source)
    wanted = source.options.sheet
    chosen = [sheet for sheet in sheets if wanted is None or sheet.title.lower() == wanted.lower()]
    if not chosen:
        titles = some(sheet.title for sheet in sheets)
        raise InputError(source.path, f"has no sheet {wanted!r}; its sheets are {titles}")
    found = {}
    for sheet in chosen:
        rows = _rows(source, sheet)
        if sample := list(islice(rows, _SNIFFED_ROWS)):
            found[sheet.title] = (*find_header(sample, recognise), chain(sample, rows))
    if not found:
        raise InputError(source.path, "is empty")
    title = max(found, key=lambda each: min(found[each][0], 2))
    if others := [each for each in found if each != title]:
        source.note(f"read the sheet {title!r}, not {some(others)}; to change that, set sheet")
    _, header_at, every_row = found[title]
    return table_below(source, every_row, header_at, unit="row", typed=True)


def _sheets(source: Source) -> list[Any]:
    import openpyxl  # slow to load, and most sites have no workbook

    with open_archive(source.path) as archive:
        check_members(members(archive), source.path, limits.FEED_TABLE_BYTES)
    content = BytesIO(read_bytes(source.path))
    with _damage_reported(source), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
        return sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a size that is too small
    with _damage_reported(source):
        for number, row in enumerate(sheet.iter_rows(), 1):
            limits.refuse_past(limits.ROWS, number, "rows", source.path)
            cells = [_text(cell) for cell in row]
            if width(cells):
                yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) is float and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id, as the user sees it
    return str(value)


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part happens to raise
        cause = f"is a damaged workbook ({str(error.__cause__ or error)[:200]})"
        raise InputError(source.path, cause) from None
