"""Lineage as W3C PROV-JSON (https://www.w3.org/submissions/prov-json/)."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from urllib.parse import quote

from ...models.database import Row


def prov_document(records: Sequence[Row]) -> Row:
    """From the records of `provenance` or of `trace`."""
    document = _Document()
    for record in records:
        if record.get("role") == "export":
            document.export(record)
        elif record.get("role") == "source":
            document.source(record)
        else:
            document.version(record)
    return {"prefix": {"emicat": "urn:emicat:"}, **document.sections}


class _Document:
    """The sections of a document. A method that adds an entity returns its qualified name."""

    def __init__(self) -> None:
        self.sections: dict[str, Row] = defaultdict(dict)

    def entity(self, kind: str, key: str, attributes: Row, label: str | None = None) -> str:
        name = f"emicat:{kind}-{quote(key, safe='')}"
        basics = {"prov:label": label or key, "prov:type": {"$": f"emicat:{kind}", "type": "xsd:QName"}}
        self.sections["entity"].setdefault(name, basics).update(_attributes(attributes))
        return name

    def file(self, name: str, sha256: str, **attributes: object) -> str:
        return self.entity("file", sha256, {"sha256": sha256, **attributes}, name)

    def relate(self, relation: str, **ends: str) -> None:
        section = self.sections[relation]
        section[f"_:{relation}{len(section) + 1}"] = {f"prov:{role}": name for role, name in ends.items()}

    def activity(self, activity: Row, balance: list[Row], generated: str, used: Sequence[str]) -> None:
        name = f"emicat:activity-{activity['uuid']}"
        self.sections["activity"][name] = {
            "prov:label": activity["kind"],
            "prov:startTime": activity["started_at"].isoformat(),
            "prov:endTime": activity["finished_at"].isoformat(),
            **_attributes({"parameters": activity["parameters"], "mass_balance": balance}),
        }
        agents = {"Person": f"{activity['os_user']} as {activity['db_user']}", "SoftwareAgent": activity["software"]}
        for kind, label in agents.items():
            agent = f"emicat:agent-{quote(label, safe='')}"
            self.sections["agent"][agent] = {
                "prov:label": label,
                "prov:type": {"$": f"prov:{kind}", "type": "xsd:QName"},
            }
            self.relate("wasAssociatedWith", activity=name, agent=agent)
        self.relate("wasGeneratedBy", entity=generated, activity=name)
        for entity in used:
            self.relate("used", activity=name, entity=entity)
            self.relate("wasDerivedFrom", generatedEntity=generated, usedEntity=entity)

    def version(self, record: Row) -> str:
        about = {key: value for key, value in record.items() if not isinstance(value, list | dict)}
        generated = self.entity("version", f"{record['dataset']}@{record['version']}", about)
        used = [self.entity("version", ref, {}) for ref in record["inputs"]]
        used += [self.file(**source) for source in record["sources"]]
        for number, factor in enumerate(record["factors"], 1):
            used.append(self.entity("factor", f"{record['activity']['uuid']}-{number}", factor, factor["op"]))
        self.activity(record["activity"], record["mass_balance"], generated, used)
        return generated

    def source(self, record: Row) -> None:
        file = self.file(record["file"], record["sha256"])
        for built in record["built_on_it"]:
            version = self.entity("version", f"{built['dataset']}@{built['version']}", {})
            self.relate("wasDerivedFrom", generatedEntity=version, usedEntity=file)

    def export(self, record: Row) -> None:
        file = self.file(record["file"], record["sha256"], edited=record["edited"])
        ancestors = []
        for ancestor in record["lineage"]:
            ancestors.append(self.version(ancestor))
        versions = ancestors[: len(record["inputs"])]  # a lineage starts with the versions that were exported
        if record["activity"] and not record["edited"]:
            self.activity(record["activity"], record["mass_balance"], file, versions)
        else:
            for version in versions:
                self.relate("wasDerivedFrom", generatedEntity=file, usedEntity=version)


def _attributes(values: Row) -> Row:
    """PROV attributes are plain values, so a structure goes in as JSON text."""
    attributes = {}
    for key, value in values.items():
        if value in (None, [], {}):
            continue
        if isinstance(value, list | dict):
            value = json.dumps(value)
        attributes[f"emicat:{key}"] = value
    return attributes
