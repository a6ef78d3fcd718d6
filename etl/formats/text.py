"""The one place where text files are decoded, and where the numbers in them are read."""

from __future__ import annotations

import codecs
import io
import math
import re
import tomllib
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from ...core.errors import EmicatError, naming

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_ABUTTING = re.compile(r"(?<=\d)(?=-\d*\.)")  # a negative number that fills its Fortran field
_UNUSUAL = re.compile(r"[^-+.\deE\s]", re.A)
_EXPONENT = re.compile(r"\d[ed]?[-+]\d\d+\s*$", re.I)
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u2060\ufeff\ud800-\udfff]")
_TOML_SLIPS = {
    r"[“”‘’„]": 'use straight quotes (")',
    r"\xa0": "it has a no-break space, which should be a plain one",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point, and no commas",
    r'"[^"]*\\': "put a path with backslashes in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[^\W\d]": 'put text in "quotes"',
}


def _western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("emicat-western", _western)


def _reader(file: io.BufferedIOBase, head: bytes) -> io.TextIOWrapper:
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    errors = "emicat-western" if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(file, encoding, errors)  # pyright: ignore[reportArgumentType]


def decode(data: bytes) -> str:
    """Text in UTF-8, -16 or -32, with any line ends. Bytes that are not UTF-8 are read as Windows-1252."""
    return _reader(io.BytesIO(data), data[:512]).read()


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line with its number from 1, decoded as by `decode` and without its line end."""
    with path.open("rb") as file:
        reader = _reader(file, file.peek(512)[:512])
        for number, line in enumerate(iter(lambda: reader.readline(limits.LINE_CHARACTERS + 1), ""), 1):
            if len(line) > limits.LINE_CHARACTERS:
                raise EmicatError(f"line {number} is past the limit of {limits.LINE_CHARACTERS:,} characters")
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff").replace("\0", "")


def first_lines(head: bytes) -> list[str] | None:
    """The whole lines in the first 8 KiB of a file, or None if it is not text."""
    text = decode(head)
    if re.search(r"[\x01-\x08\x0e-\x19]", text) or text.count("\0") > len(text) / 20:
        return None
    found = text.replace("\0", "").split("\n")
    return found[:-1] if len(head) >= 8192 and len(found) > 1 else found


def tidy(label: str) -> str:
    """A name with single blanks and one spelling of its accents, and without characters that cannot be seen."""
    return " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", label)).split())


def encoding_doubt(path: Path, labels: Iterable[str]) -> str | None:
    """A warning, if some of the names that were read from the file rest on taking it for Windows-1252."""
    if foreign := next((label for label in labels if not label.isascii()), None):
        with path.open("rb") as file:
            reader = _reader(file, file.peek(512)[:512])
            reader.reconfigure(errors="strict")
            try:
                while reader.read(2**20):
                    pass
            except UnicodeError:
                return f"it is not UTF-8, and is read as Windows-1252: if {foreign[:40]!r} is garbled, save it as UTF-8"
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
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        hint = next((f"; {hint}" for sign, hint in _TOML_SLIPS.items() if re.search(sign, line)), "")
        raise EmicatError(f"it is not valid TOML: {error}{f': {line[:60]!r}' if line else ''}{hint}") from None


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


def numbers(line: str, at: int) -> list[float]:
    """The numbers on a line of Fortran output, up to any `#`. Blanks, semicolons or lone commas part them."""
    if not _UNUSUAL.search(line):
        try:
            values = list(map(float, line.split()))
            if math.isfinite(sum(values)):
                return values
        except ValueError:
            pass
    line = _ABUTTING.sub(" ", line.partition("#")[0]).replace('"', " ").strip().rstrip(",;")
    if "," in line and "." not in line and not re.search(r",\s|,[^\s;]*,", line):
        raise EmicatError(f"line {at} has commas that may be decimal marks: save it with decimal points")
    return [number(word, at) for word in re.split(r"\s*[,;]\s*|\s+", line) if line]


def number_rows(path: Path, skip: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The line numbers and the values, (rows, width), of the rows below the first `skip` lines."""
    at, values, before, last = array("q"), array("d"), "", ""
    for number, line in lines(path):
        if number > skip and (row := numbers(line, number)):
            if len(row) != width:
                raise EmicatError(f"line {number} has {len(row)} numbers where there should be {width}")
            at.append(number)
            values.extend(row)
            before, last = last, line
    if _EXPONENT.search(before) and not _EXPONENT.search(last) and not ends_with_line_end(path):
        raise EmicatError(f"line {at[-1]} ends in the middle of a number: the file is cut short")
    return np.asarray(at), np.asarray(values).reshape(-1, width)


def ends_with_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
