"""Which sector codes hold others, in NFR, CRF, IPCC and SNAP."""

import re
from collections import Counter
from collections.abc import Sequence

_CODE = re.compile(r"(?:(?:NFR|CRF|IPCC|SNAP)[ _]?)?(\d[\dA-Za-z.]*)(?:[\s_:-]|$)")


def nested(names: Sequence[str], labels: list[int]) -> list[tuple[int, list[int]]]:
    """Each label whose code holds others, as 1A holds 1A1 and 1.A.2.a, with those others. The narrowest come first."""
    codes = {label: _code_parts(names[label]) for label in labels}
    uses = Counter(codes.values())  # labels that share a code, as `1A mobile` and `1A stationary` do, are parts of it
    by_code = {code: label for label, code in codes.items() if code and uses[code] == 1}
    children: dict[int, list[int]] = {}
    for label, code in codes.items():
        for length in range(1, len(code)):
            if code[:length] in by_code:
                children.setdefault(by_code[code[:length]], []).append(label)
    return sorted(children.items(), key=lambda pair: -len(codes[pair[0]]))


def _code_parts(name: str) -> tuple[str, ...]:
    """`1A3bii` gives 1, a, 3, b and ii, and SNAP's `070101` gives 07, 01 and 01."""
    match = _CODE.match(name)
    if not match:
        return ()
    code = match[1].lower()
    if re.fullmatch(r"(0\d|1[01])(\d\d){1,2}", code):
        return tuple(re.findall(r"\d\d", code))
    return tuple(re.findall(r"\d+|(?<=[a-z])[ivx]+|(?<=[a-z]\.)[ivx]+|[a-z]", code))
