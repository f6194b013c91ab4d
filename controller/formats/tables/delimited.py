"""Text tables, whatever separates their cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from controller.formats import limits
from controller.formats.source import Source
from controller.formats.tables.table import Recognise, Row, Table, find_header, table_below, width
from controller.model.errors import InputError

_ALIGNED = "  "
"""Two spaces or more, so that a cell may hold one."""
_SEPARATORS = ("\t", ";", ",", "|", _ALIGNED, " ")
_SNIFFED_ROWS = 60
_SNIFFED_CHARACTERS = 200_000
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)

csv.field_size_limit(limits.LINE_CHARACTERS)


def read_delimited(source: Source, text: str, recognise: Recognise) -> Table:
    _refuse_too_long(source, text)
    separators: Iterable[str] = _SEPARATORS
    if hint := _EXCEL_HINT.match(text[:200]):
        separators = [hint[1]] if hint[1] in _SEPARATORS or hint[1] in ":~^" else separators
        text = "\n" * hint[0].count("\n") + text[hint.end() :]
    start = text[:_SNIFFED_CHARACTERS]
    trials = {each: _trial(source, start, each, recognise) for each in separators}
    separator = max(trials, key=lambda each: trials[each][0])
    rows = split_rows(source, _lines(source, text), separator)
    if trials[separator][1] is None:
        next(rows, None)  # lets a fault in the very first row speak for itself
        raise InputError(source.path, "is empty")
    table = table_below(source, rows, trials[separator][1] or 0)
    if separator.isspace() and separator != "\t":
        table.rows = _none_missing(table, table.rows)
    return table


def _refuse_too_long(source: Source, text: str) -> None:
    """Before any row is split. Some programs leave a blank line after each row."""
    if (lines := text.count("\n")) > limits.ROWS:
        limits.refuse_past(limits.ROWS, lines - text.count("\n\n") - 1, "rows", source.path)


def split_rows(source: Source, lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything but a comment."""
    if separator in (" ", _ALIGNED):
        lines, separator = _with_tabs(lines, separator), "\t"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    end = 0
    try:
        for cells in reader:
            line, end = end + 1, reader.line_num
            if end > line:
                _check_quotes(source, line, cells, separator)
            if cells and (_is_content(cells[0]) or width(cells) > 1):
                yield line, cells
    except csv.Error as error:
        raise InputError(source.at_line(end + 1), f"can't be split into cells: {error}") from None


def _is_content(first_cell: str) -> bool:
    return first_cell.strip()[:1] not in ("", "#")


def _lines(source: Source, text: str) -> Iterator[str]:
    for found in re.finditer(r".*\n|.+", text):
        limits.refuse_past(
            limits.LINE_CHARACTERS, found.end() - found.start(), "characters in a line", source.path
        )
        yield found[0]


def _with_tabs(lines: Iterable[str], separator: str) -> Iterator[str]:
    cell = re.compile(r'"[^"]*"|\S+' if separator == " " else r"\S+(?: \S+)*")
    begun = False
    for line in lines:
        bare = line.lstrip("#% ")
        commented = line.lstrip().startswith(("#", "%")) and line.lstrip()[1:2].isspace()
        begun = begun or (not commented and any(map(str.isdigit, line[:20])))
        # Above the data, a comment may be the header.
        yield "" if commented and begun else "\t".join(cell.findall(bare if commented else line))


def _check_quotes(source: Source, line: int, cells: list[str], separator: str) -> None:
    """A quote that is never closed swallows the rows below it without a sound."""
    for cell in cells:
        swallowed = cell.split("\n", 3)[1:3]
        if any(each.count(separator) >= max(len(cells) - 1, 2) for each in swallowed):
            raise InputError(source.at_line(line), 'has a quote (") that is never closed')


def _trial(
    source: Source, start: str, separator: str, recognise: Recognise
) -> tuple[tuple[float, ...], int | None]:
    """How well a separator fits the start of the text, and where it puts the header."""
    sample: list[Row] = []
    with suppress(InputError):  # if this is the right separator, the real reading reports it
        sample.extend(islice(split_rows(source, _lines(source, start), separator), _SNIFFED_ROWS))
    if not sample:
        return (-1,), None
    known, header_at = find_header(sample, recognise)
    columns = width(sample[header_at][1])
    below = [cells for _, cells in sample[header_at + 1 :]]
    fitting = sum(width(cells) <= columns <= len(cells) for cells in below) / max(len(below), 1)
    deliberate = separator not in (" ", _ALIGNED)
    return (columns > 1, min(known, 2), deliberate, fitting, known), header_at


def _none_missing(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """Where spaces separate cells, a blank one shifts the rest into the wrong columns."""
    for line, cells in rows:
        if width(cells) < len(table.header):
            raise InputError(
                table.source.at_line(line),
                f"has {width(cells)} cells, but the header has {len(table.header)}; with spaces "
                "between cells there's no telling which is blank, so write NA in its place",
            )
        yield line, cells
