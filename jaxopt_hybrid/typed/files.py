"""Files with an equation on each line."""

import codecs
import re
import sys
from pathlib import Path

from jaxopt_hybrid.typed.parser import EQUATION, Expression, parse
from jaxopt_hybrid.typed.system import check_length

LARGEST = 1_000_000
"""The most bytes in a file."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(r"#|//|^\s*%")


def _decode(data: bytes) -> str:
    """Return the text, with U+FFFD for bytes of an unknown code page, which a comment may hold."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return data.decode(encoding, errors="replace").removesuffix("\x1a")


def read_equations(path: Path) -> list[Expression]:
    """Read a file, or standard input if the path is "-". Comments and blank lines are skipped."""
    if str(path) == "-":
        data = sys.stdin.buffer.read(LARGEST + 1)
    else:
        with path.open("rb") as file:
            data = file.read(LARGEST + 1)
    if len(data) > LARGEST:
        raise ValueError(f"{path} is too large: a file of equations may have {LARGEST} bytes")
    lines = {}
    for number, line in enumerate(_decode(data).splitlines(), 1):
        text = _COMMENT.split(line, maxsplit=1)[0].rstrip().rstrip(";,")
        if "\ufffd" in text:
            raise ValueError(f"{path}, line {number} is not in UTF-8 or UTF-16; save it as UTF-8")
        if text.strip("\ufeff\u200b"):
            lines[f"{path}, line {number}"] = text
    if not lines:
        raise ValueError(f"{path} holds no equation; write one on each line")
    check_length(list(lines.values()))
    return [parse(text, EQUATION, place) for place, text in lines.items()]
