"""Tables of coordinates or distances, from a CSV file or a data frame."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxopt_hybrid.routing.cities import MOST_CITIES, Cities, check_count
from jaxopt_hybrid.routing.text import Line, number, quoted

_SAMPLE = 30
_HEADINGS = {
    "x": r"x([\W_]?coord\w*)?|coord[a-z]*[\W_]?x|easting",
    "y": r"y([\W_]?coord\w*)?|coord[a-z]*[\W_]?y|northing",
    "z": r"z([\W_]?coord\w*)?|coord[a-z]*[\W_]?z",
    "lat": "lat|latitude",
    "lon": "lon|lng|long|longitude",
    "label": "name|city|town|label|place|stop",
}
_NAME_THEM = "add a first line that names the columns x and y (and z), or lat and lon"


class Row(NamedTuple):
    """The cells of one line."""

    cells: list[str]
    line: Line


def _cells(line: Line, delimiter: str) -> list[str]:
    text = re.sub(r"[ \t\xa0]+", " ", line.text.strip()) if delimiter == " " else line.text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise line.fault(f"cannot read this as CSV ({error})") from None
    return [cell.strip() for cell in cells]


def _delimiter(sample: list[Line]) -> str:
    """Return the first delimiter that splits half the lines. Commas may be decimal marks."""
    spaced = r"(\s*-?\d+(,\d+)?)(\s+-?\d+(,\d+)?)+\s*"
    for delimiter in "\t;|,":
        divided = [
            len(_cells(line._replace(text=line.text.strip(" \t")), delimiter)) > 1
            and not (delimiter == "," and re.fullmatch(spaced, line.text))
            for line in sample
        ]
        if 2 * sum(divided) >= len(sample):
            return delimiter
    return " "


def _columns(cells: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns of each role that a header names, or nothing if it is no header."""
    words = [re.sub(r"^#\s*|\s*[(\[].*", "", cell).lower() for cell in cells]
    found = {
        role: matches
        for role, pattern in _HEADINGS.items()
        if (matches := [i for i, word in enumerate(words) if re.fullmatch(pattern, word)])
    }
    return found if {"x", "y"} <= set(found) or {"lat", "lon"} <= set(found) else {}


def split(source: Iterable[Line]) -> Iterator[Row]:
    """Yield the rows of a table's lines, without comments and empty rows."""

    def uncommented() -> Iterator[Line]:
        for line in source:
            text = line.text.strip()
            if text.startswith("# ") and _columns(words := re.split(r"[\s,;|]+", text[2:])):
                if len(words) <= 4:  # NumPy's savetxt writes a header so
                    yield line._replace(text=text[2:])
            elif not re.match(r"# |#[^,;|\t]*$|sep=.?$", text):
                yield line

    kept = uncommented()
    sample = list(itertools.islice(kept, _SAMPLE))
    delimiter = _delimiter(sample)
    for line in itertools.chain(sample, kept):
        if any(cells := _cells(line, delimiter)):
            yield Row(cells, line)


class _Commas:
    """Reads decimal commas, and refuses a table in which they might all separate thousands."""

    def __init__(self) -> None:
        self._doubt: tuple[str, Line] | None = None
        self._decimal = False

    def plain(self, cell: str, line: Line) -> str:
        if "," not in cell or not re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell):
            return cell
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
            self._doubt = self._doubt or (cell, line)
        else:
            self._decimal = True
        return cell.replace(",", ".")

    def check(self) -> None:
        if self._doubt and not self._decimal:
            cell, line = self._doubt
            raise line.fault(
                f"{cell!r} may mean {cell.replace(',', '.')} or {cell.replace(',', '')}; "
                "write numbers with a decimal point and no other mark"
            )


def _is_number(cell: str) -> bool:
    return number(cell.replace(",", "")) is not None


def _counts_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _width(row: Row) -> int:
    return max(i for i, cell in enumerate(row.cells) if cell) + 1


def _unnamed_columns(body: list[Row]) -> tuple[list[int], int | None]:
    """Return the two columns of numbers in a table with no header, and a column of labels."""
    width = Counter(map(_width, body)).most_common(1)[0][0]
    columns = [[(*row.cells, *[""] * width)[i] for row in body] for i in range(width)]
    numeric = [i for i, cells in enumerate(columns) if 2 * sum(map(_is_number, cells)) >= len(body)]
    if len(numeric) == 3 and _counts_up(columns[numeric[0]]):
        del numeric[0]
    if len(numeric) != 2:
        raise body[0].line.fault(
            f"cannot tell the coordinates among {len(numeric)} column(s) of numbers; {_NAME_THEM}. "
            "For a matrix, use distances= or --matrix"
        )
    for row in body:
        if _width(row) > width:
            raise row.line.fault(f"{_width(row)} cells, but the other lines have {width}")
    words = (i for i, cells in enumerate(columns) if any(cells) and not _is_number(cells[0]))
    return numeric, next((i for i in words if i not in numeric), None)


def read_coordinates(name: str, where: str, source: Iterable[Row]) -> Cities:
    """Return the cities of a table with a row for each."""
    table = list(itertools.islice(source, MOST_CITIES + _SAMPLE + 1))
    top = next((i for i, row in enumerate(table[:_SAMPLE]) if _columns(row.cells)), None)
    if top is None:
        body = list(itertools.dropwhile(lambda row: not any(map(_is_number, row.cells)), table))
        # A first line may count the cities, or be what pandas writes for columns with no names.
        if len(body) > 1 and body[0].cells in ([str(len(body) - 1)], ["", "0", "1"]):
            del body[0]
        check_count(len(body), where)
        (axes, label), spherical = _unnamed_columns(body), False
    else:
        header, body = (
            table[top],
            [row for row in table[top + 1 :] if row.cells != table[top].cells],
        )
        check_count(len(body), where)
        columns = _columns(header.cells)
        spherical = not {"x", "y"} <= set(columns)
        roles = [role for role in (("lat", "lon") if spherical else "xyz") if role in columns]
        if repeated := [role for role in roles if len(columns[role]) > 1]:
            raise header.line.fault(f"more than one column is named {repeated[0]}; rename one")
        axes, label = [columns[role][0] for role in roles], columns.get("label", [None])[0]
        for row in body:
            if _width(row) > len(header.cells):
                raise row.line.fault(
                    f"{_width(row)} cells, but the header has {len(header.cells)}; "
                    "put quotes around a cell that holds the delimiter"
                )

    def cell(row: Row, i: int) -> str:
        return row.cells[i] if i < len(row.cells) else ""

    commas = _Commas()
    points = [[r.line.coordinate(commas.plain(cell(r, i), r.line)) for i in axes] for r in body]
    commas.check()
    for row, point in zip(body, points, strict=True):
        if spherical and (abs(point[0]) > 90 or abs(point[1]) > 360):
            raise row.line.fault(f"{point} is no latitude and longitude in degrees")
    labels = None if label is None else tuple(cell(row, label) for row in body)
    metric = "great-circle" if spherical else "euclidean"
    return Cities(name, metric, np.array(points), labels=labels)


def frame_rows(frame: Any, where: str) -> Iterator[Row]:
    """Yield a data frame's header and rows."""
    yield Row([str(column) for column in frame.columns], Line("", f"the columns of {where}"))
    for i, values in enumerate(frame.itertuples(index=False)):
        yield Row([str(value) for value in values], Line("", f"{where}, row {i}"))


def names_coordinates(frame: Any) -> bool:
    """Return whether this is a data frame whose columns say which are the coordinates."""
    return bool(_columns([str(column) for column in getattr(frame, "columns", ())]))


def read_matrix(name: str, where: str, source: Iterable[Row]) -> Cities:
    """Return the cities of a square table of distances. Names may head its rows and columns."""
    table = itertools.dropwhile(lambda r: _width(r) == 1 and not _is_number(r.cells[0]), source)
    head = list(itertools.islice(table, 2))
    check_count(len(head), where)
    first, second = head[0].cells, head[-1].cells
    corner = len(head) == 2 and not _is_number(first[0]) and first[1:2] == second[:1] != [""]
    header = corner or not any(map(_is_number, first))
    named = corner or (bool(second[0]) and not _is_number(second[0]) and second[0] != "-")
    commas, labels = _Commas(), []
    matrix: list[np.ndarray] = []
    for i, row in enumerate(itertools.chain(head[header:], table)):
        cells = row.cells[named : max(_width(row), named + i + 1)]
        check_count(max(len(cells), i + 1), row.line.where)
        values = np.array([number(commas.plain(cell, row.line)) for cell in cells], float)
        values[i : i + 1] = 0
        if not (usable := values > -np.inf).all():
            word = quoted(cells[usable.argmin()])
            raise row.line.fault(f"a distance must be a number, or inf for no road; got {word}")
        if matrix and len(values) != len(matrix[0]):
            raise row.line.fault(f"{len(values)} distances, but the first row has {len(matrix[0])}")
        matrix.append(values)
        labels.append(row.cells[0])
    commas.check()
    check_count(len(matrix), where)
    if len(matrix) != len(matrix[0]):
        raise ValueError(
            f"{where}: a matrix of distances must be square, "
            f"got {len(matrix)} rows of {len(matrix[0])} numbers"
        )
    return Cities(name, "EXPLICIT", np.array(matrix), labels=tuple(labels) if named else None)
