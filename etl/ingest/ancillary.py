"""Telling the files that come with an inventory from those that hold it."""

from __future__ import annotations

import re

from ..formats import text
from ..sources.source import Source

# Kinds of file that hold no emissions which could be read, however many numbers are in them.
_OTHER_KINDS = re.compile(
    r"\.(md5|sha\d*|sha\d+sum|md5sum|sig|pdf|html?|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|e?ps|xml|bib|ris|cff|toml"
    r"|pro|f|for|f77|f90|ncl|m|r|py|ipynb|sh|tfw|tifw|wld|prj|ovr|msk|aux|qml"
    r"|dbf|shx|cpg|sbn|sbx|qix|qmd|gpkg-wal|gpkg-shm)$"
    r"|^(thumbs\.db|desktop\.ini|robots\.txt|index\.html\?.*)$",
    re.I,
)
_COMPANIONS = re.compile(r"summary\.mass\.dat|gfed.*emission_factors.*", re.I)  # which readers look up themselves
_DOCUMENT_NAMES = re.compile(
    r"read[ _.]?me|\.(md|rst|log)$|(?<![a-z])(licen[cs]es?|copying|copyright|citation|change(log|s)|checksums?"
    r"|(md5|sha\d+)(sums?)?|manifest|notes?|notice|terms|documentation|metadata|summary)(?![a-z])",
    re.I,
)
_CHECKSUM = re.compile(r"[0-9a-f]{32,128} [ *]?\S.*|\w+ ?\(.+\) ?= [0-9a-f]{32,128}", re.I)
_NUMBER = re.compile(r"[-+]?[\d.]*\d[\d.]*(?:[ed][-+]?\d+)?", re.I)


def is_ancillary(source: Source, recognised: bool) -> bool:
    """Whether a file can be passed over. A name alone never settles it for a file of numbers.

    `recognised` says whether a reader would take it, as one may take a readme that quotes a header.
    """
    name, lines = source.path.name, text.first_lines(source.head)
    if _COMPANIONS.fullmatch(name) or (not recognised and _OTHER_KINDS.search(name)):
        return True
    if lines is None:
        return not recognised and "readme" in name.lower()
    lines = [line.strip() for line in lines if line.strip() and not line.startswith("#")]
    if lines and all(_CHECKSUM.fullmatch(line) for line in lines):
        return True
    if not _DOCUMENT_NAMES.search(name):
        return False
    if recognised:
        # A reader takes it, so only a readme is passed over, and only if it does not end in rows as a table does.
        ends_in_rows = all(_count_numbers(line) >= 2 for line in lines[-3:])
        return bool(re.search(r"read[ _.]?me", name, re.I)) and not ends_in_rows
    numeric_lines = [line for line in lines if _count_numbers(line) >= len(_words(line)) / 2]
    return len(numeric_lines) <= len(lines) / 2


def _words(line: str) -> list[str]:
    return re.split(r"""[\s,;|"']+""", line)


def _count_numbers(line: str) -> int:
    return sum(len(word) < 40 and bool(_NUMBER.fullmatch(word)) for word in _words(line))
