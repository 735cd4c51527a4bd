"""Entities in a short notation."""

import json
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "sample" / "dump.json"


def snak(text):
    name, value = text.split("=", 1)
    if value[0] in "QP":
        datatype = "wikibase-item" if value[0] == "Q" else "wikibase-property"
        datavalue = {"type": "wikibase-entityid", "value": {"id": value}}
    else:
        datatype, datavalue = "string", {"type": "string", "value": value}
    return {"snaktype": "value", "property": name, "datavalue": datavalue, "datatype": datatype}


def entity(notation):
    """`Q1 P31=Q5 P1=x,P2=Q3~` is Q1 with two statements; the second has a qualifier, and is deprecated."""
    name, *words = notation.split()
    claims = {}
    for number, word in enumerate(words, 1):
        main, *qualifiers = map(snak, word.rstrip("~").split(","))
        statement = {"mainsnak": main, "id": f"{name}${number}", "rank": "deprecated" if word[-1] == "~" else "normal"}
        for qualifier in qualifiers:
            statement.setdefault("qualifiers", {}).setdefault(qualifier["property"], []).append(qualifier)
        claims.setdefault(main["property"], []).append(statement)
    return {"id": name, "claims": claims}


def lines(*notations):
    return "".join(json.dumps(entity(notation)) + "\n" for notation in notations)
