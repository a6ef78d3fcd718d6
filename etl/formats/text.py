"""Decoding text files in any encoding, and reading TOML and the numbers of Fortran output."""

from __future__ import annotations

import codecs
import io
import math
import re
import tomllib
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from ...core.errors import EmicatError, naming

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_ABUTTING = re.compile(r"(?<=\d)(?=-\d*\.)")  # a negative number that fills its Fortran field
_NOT_IN_PLAIN_NUMBERS = re.compile(r"[^-+.\deE\s]", re.A)
_ENDS_WITH_EXPONENT = re.compile(r"\d[ed]?[-+]\d\d+\s*$", re.I)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u2060\ufeff\ud800-\udfff]")
_TOML_HINTS = {
    r"[“”‘’„]": 'use straight quotes (")',
    r"\xa0": "it has a no-break space, which should be a plain one",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point, and no commas",
    r'"[^"]*\\': "put a path with backslashes in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[^\W\d]": 'put text in "quotes"',
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("emicat-windows-1252", _as_windows_1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16 without a byte order mark, every other byte of Latin text is zero.
    if head.count(0) <= len(head) / 3:
        return "utf-8"
    if head[1::2].count(0) > head[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _reader(file: io.BufferedIOBase, head: bytes) -> io.TextIOWrapper:
    encoding = _encoding(head)
    errors = "emicat-windows-1252" if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(file, encoding, errors)  # pyright: ignore[reportArgumentType]


def decode(data: bytes) -> str:
    """Text in UTF-8, -16 or -32, with any line ends. Bytes that are not UTF-8 are read as Windows-1252."""
    return _reader(io.BytesIO(data), data[:512]).read()


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line with its number from 1, decoded as by `decode` and without its line end."""
    with path.open("rb") as file:
        reader = _reader(file, file.peek(512)[:512])
        number = 0
        while line := reader.readline(limits.LINE_CHARACTERS + 1):
            number += 1
            if len(line) > limits.LINE_CHARACTERS:
                raise EmicatError(f"line {number} is past the limit of {limits.LINE_CHARACTERS:,} characters")
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff").replace("\0", "")


def first_lines(head: bytes) -> list[str] | None:
    """The whole lines in the first 8 KiB of a file, or None if it is not text."""
    text = decode(head)
    if re.search(r"[\x01-\x08\x0e-\x19]", text) or text.count("\0") > len(text) / 20:
        return None
    found = text.replace("\0", "").split("\n")
    if len(head) >= 8192 and len(found) > 1:
        found.pop()  # it may be cut short
    return found


def may_be_bare_numbers(head: bytes) -> bool:
    """False for a file that begins as netCDF does, or with the header of a table of places.

    Any other may be a damaged grid of numbers, which its reader should refuse rather than pass over.
    """
    if head.startswith((b"CDF", b"\x89HDF")):
        return False
    plain = "\n".join(line for line in first_lines(head) or () if not line.lstrip().startswith("#"))
    return not all(re.search(rf"(?i)\b{name}\b", plain) for name in ("lon(g|gitude)?", "lat(itude)?"))


def tidy(label: str) -> str:
    """A name with single blanks and one spelling of its accents, and without characters that cannot be seen."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", label)).split())


def encoding_warning(path: Path, labels: Iterable[str]) -> str | None:
    """A warning, if some of the names that were read from the file rest on taking it for Windows-1252."""
    example = next((label for label in labels if not label.isascii()), None)
    if example is None:
        return None
    with path.open("rb") as file:
        reader = _reader(file, file.peek(512)[:512])
        reader.reconfigure(errors="strict")
        try:
            while reader.read(2**20):
                pass
        except UnicodeError:
            return f"it is not UTF-8, and is read as Windows-1252: if {example[:40]!r} is garbled, save it as UTF-8"
    return None


def read_text(path: Path) -> str:
    """The whole of a small file that someone typed, such as a recipe. Errors name the file."""
    with naming(path):
        try:
            with path.open("rb") as file:
                data = file.read(limits.TYPED_BYTES + 1)
        except OSError as error:
            raise EmicatError(f"it cannot be read: {error.strerror}") from error
        if len(data) > limits.TYPED_BYTES:
            raise EmicatError(f"it is past the limit of {limits.TYPED_BYTES // 2**20} MiB for such a file")
        return decode(data).rstrip("\x1a")


def load_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any encoding. Errors name the file and the line."""
    with naming(path):
        return parse_toml(read_text(path))


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise EmicatError("it is not valid TOML: its brackets are nested too deeply") from None
    except ValueError as error:
        raise EmicatError(f"it is not valid TOML: {_explain_toml_error(str(error), text)}") from None


def _explain_toml_error(message: str, text: str) -> str:
    """The parser's message, with the line that it points at and a hint if the mistake is a common one."""
    position = re.search(r"at line (\d+)", message)
    if not position:
        return message
    line = text.split("\n")[int(position[1]) - 1].strip()
    if line:
        message += f": {line[:60]!r}"
    for pattern, hint in _TOML_HINTS.items():
        if re.search(pattern, line):
            return f"{message}; {hint}"
    return message


def number(text: str, line: int) -> float:
    """A number as Fortran or C writes it, also `1.5D+03` and `0.123-100`."""
    text = text.strip().replace("−", "-")
    if match := _FORTRAN.fullmatch(text):
        value = float(f"{match[1]}e{match[2] or match[3] or 0}")
        if np.isfinite(value):
            return value
    if "*" in text:
        raise EmicatError(f"line {line} has asterisks, where a number overflowed its Fortran format")
    raise EmicatError(f"line {line} has {text[:40]!r} where a number should be")


def numbers(line: str, line_number: int) -> list[float]:
    """The numbers on a line of Fortran output, up to any `#`, separated by spaces, semicolons or commas."""
    if not _NOT_IN_PLAIN_NUMBERS.search(line):  # the quick way
        try:
            values = list(map(float, line.split()))
            if math.isfinite(sum(values)):
                return values
        except ValueError:
            pass
    line = line.partition("#")[0]
    line = _ABUTTING.sub(" ", line).replace('"', " ").strip().rstrip(",;")
    if not line:
        return []
    commas_are_separators = "." in line or re.search(r",\s|,[^\s;]*,", line)
    if "," in line and not commas_are_separators:
        raise EmicatError(f"line {line_number} has commas that may be decimal marks: save it with decimal points")
    return [number(word, line_number) for word in re.split(r"\s*[,;]\s*|\s+", line)]


def number_rows(path: Path, skip: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The line numbers and the values, (rows, width), of the rows below the first `skip` lines."""
    line_numbers, values = array("q"), array("d")
    previous = last = ""
    for line_number, line in islice(lines(path), skip, None):
        row = numbers(line, line_number)
        if not row:
            continue
        if len(row) != width:
            raise EmicatError(f"line {line_number} has {len(row)} numbers where there should be {width}")
        line_numbers.append(line_number)
        values.extend(row)
        previous, last = last, line
    lost_exponent = _ENDS_WITH_EXPONENT.search(previous) and not _ENDS_WITH_EXPONENT.search(last)
    if lost_exponent and not ends_with_line_end(path):
        raise EmicatError(f"line {line_numbers[-1]} ends in the middle of a number: the file is cut short")
    return np.asarray(line_numbers), np.asarray(values).reshape(-1, width)


def last_lacks_exponent(words: list[str]) -> bool:
    """Whether only the last of several numbers has no exponent, as when a file is cut short."""
    has_exponent = [bool(re.search(r"[-+]\d{2,3}$", word)) for word in words]
    return len(words) > 1 and all(has_exponent[:-1]) and not has_exponent[-1]


def ends_with_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
