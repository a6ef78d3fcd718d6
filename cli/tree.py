"""Provenance as a tree of text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..models.database import Row
from .output import text

Node = tuple[str, list["Node"]]


def draw(records: Sequence[Row]) -> Iterator[str]:
    """The lines for the records of `provenance` or of `trace`."""
    nodes = [_file(record) for record in records] if "role" in records[0] else _lineage(records)
    for node in nodes:
        yield from _lines(node, "", "")


def _lines(node: Node, first: str, rest: str) -> Iterator[str]:
    label, children = node
    yield first + text(label)
    for number, child in enumerate(children, 1):
        branch, trunk = ("`- ", "   ") if number == len(children) else ("|- ", "|  ")
        yield from _lines(child, rest + branch, rest + trunk)


def _file(record: Row) -> Node:
    children: list[Node] = [(f"sha256 {record['sha256']}", [])]
    if record["role"] == "source":
        for built in record["built_on_it"]:
            relation = "built on it" if built["depth"] else "read into"
            children.append((f"{relation}: {built['dataset']}@{built['version']}{_retraction(built)}", []))
        return f"{record['file']}: a source, read as {', '.join(record['known_as'][:5])}", children
    state = {
        False: f"unchanged since it was written as {record['written_as']}",
        True: f"EDITED since it was written as {record['written_as']}",
        None: "not logged in this catalog, so there is no checksum to tell whether it was altered",
    }[record["edited"]]
    if record["activity"]:
        children += [_activity(record["activity"]), *_balances(record)]
    children += _lineage(record["lineage"])
    return f"{record['file']}: an export of {' and '.join(map(str, record['inputs']))}, {state}", children


def _lineage(records: Sequence[Row]) -> list[Node]:
    undrawn = {f"{record['dataset']}@{record['version']}": record for record in records}

    def version(ref: str) -> Node:
        if ref not in undrawn:
            return f"{ref} (see above)", []
        record = undrawn.pop(ref)
        children = [(f"content hash {record['content_hash']}", []), _activity(record["activity"])]
        children += [_source(source) for source in record["sources"]]
        children += [_factor(factor) for factor in record["factors"]] + _balances(record)
        children += [version(parent) for parent in record["inputs"]]
        label = ref
        if record["synthetic"]:
            label += " [synthetic]"
        label += _retraction(record)
        if record["purged"]:
            label += " [purged]"
        return label, children

    nodes = []
    while undrawn:
        nodes.append(version(next(iter(undrawn))))
    return nodes


def _retraction(record: Row) -> str:
    return "" if record["retracted"] is None else f" [RETRACTED: {record['retracted']}]"


def _activity(activity: Row) -> Node:
    label = (
        f"{activity['kind']} by {activity['os_user']} (role {activity['db_user']}), {text(activity['finished_at'])} UTC"
    )
    details = [activity["software"]]
    if activity["kind"] == "export":
        details.append(text(activity["parameters"]))
    return label, _leaves(details)


def _source(source: Row) -> Node:
    label = f"source {source['name']}: {source['size']:,} bytes, reader {source['reader']}"
    if source["units"]:
        label += f", in {', '.join(source['units'])}"
    details = [f"sha256 {source['sha256']}"] + [f"warning: {warning}" for warning in source["warnings"]]
    if source["options"]:
        details.append(f"options {text(source['options'])}")
    return label, _leaves(details)


def _factor(factor: Row) -> Node:
    scope = ", ".join(factor[key] for key in ("species", "sector", "region", "period") if factor[key]) or "everything"
    value = "by cell" if factor["factor"] is None else f"x {factor['factor']:.6g}"
    label = f"step {factor['step']} {factor['op']}: {value} on {scope}"
    if factor["source"]:
        label += f" ({factor['source']})"
    return label, []


def _balances(record: Row) -> list[Node]:
    if not record["mass_balance"]:
        return []
    lines = [
        f"step {row['step']} {row['op']}: {row['species']} as {row['basis']}, "
        f"{text(row['before'])} -> {text(row['after'])} {row['unit']}"
        for row in record["mass_balance"]
    ]
    return [("mass balance", _leaves(lines))]


def _leaves(labels: Sequence[str]) -> list[Node]:
    return [(label, []) for label in labels]
