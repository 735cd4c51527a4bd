"""Small random worlds of items, properties and lexemes, in which values often repeat."""

import random
from typing import Any

Json = dict[str, Any]
WD = "http://www.wikidata.org/entity/"
ITEMS = [f"Q{number}" for number in range(1, 25)]
DATATYPES = {31: "wikibase-item", 279: "wikibase-item", 3: "string", 4: "time", 5: "quantity", 6: "url"}


def datavalue(datatype: str, rng: random.Random) -> Json:
    if datatype == "wikibase-item":
        return {"type": "wikibase-entityid", "value": {"entity-type": "item", "id": rng.choice(ITEMS[:4])}}
    if datatype == "time":
        time = {
            "time": rng.choice(["+1990-01-01T00:00:00Z", "+2001-02-03T00:00:00Z"]),
            "precision": rng.choice([9, 11]),
        }
        frame = {"timezone": 0, "before": 0, "after": 0, "calendarmodel": WD + "Q1985727"}
        return {"type": "time", "value": time | frame}
    if datatype == "quantity":
        bounds = rng.choice([{}, {"lowerBound": "+0", "upperBound": "+9"}])
        amount = {"amount": rng.choice(["+5", "+5.0", "+7"]), "unit": rng.choice(["1", WD + "Q3"])}
        return {"type": "quantity", "value": amount | bounds}
    return {"type": "string", "value": ("http://a.example/" if datatype == "url" else "") + rng.choice(["x", "yz"])}


def snak(number: int, rng: random.Random) -> Json:
    kind = rng.choices(["value", "somevalue", "novalue"], [8, 1, 1])[0]
    made: Json = {"snaktype": kind, "property": f"P{number}", "datatype": DATATYPES[number]}
    return made | ({"datavalue": datavalue(DATATYPES[number], rng)} if kind == "value" else {})


def snaks(rng: random.Random, repeats: bool) -> Json:
    numbers = rng.sample([3, 4], rng.randint(0, 2))
    return {f"P{number}": [snak(number, rng) for _ in range(rng.randint(1, 1 + repeats))] for number in numbers}


def claims(owner: str, rng: random.Random, repeats: bool) -> Json:
    def statement(number: int, index: int) -> Json:
        cited = [snaks(rng, repeats) for _ in range(rng.randint(0, 1 + repeats))]
        qualifiers = {name: group for name, group in snaks(rng, repeats).items() if name != f"P{number}" or repeats}
        return {
            "id": f"{owner}${number}-{index}",
            "rank": rng.choices(["normal", "preferred", "deprecated"], [4, 1, 1])[0],
            "mainsnak": snak(number, rng),
            "qualifiers": qualifiers,
            "references": [{"snaks": group} for group in cited if group],
        }

    numbers = rng.sample(sorted(DATATYPES), rng.choice([0, 1, 1, 3, 6]))
    return {f"P{number}": [statement(number, index) for index in range(rng.choice([1, 1, 2]))] for number in numbers}


def terms(rng: random.Random) -> Json:
    languages = rng.sample(["en", "de", "mul"], rng.randint(0, 2))
    return {language: {"language": language, "value": rng.choice(["x", "yz"])} for language in languages}


def world(rng: random.Random, repeats: bool) -> list[Json]:
    """Without `repeats`, no two qualifiers or references of a statement are equal, which RDF could not count."""

    def entity(id: str, **members: Any) -> Json:
        return {"id": id, "claims": claims(id, rng, repeats), **members}

    def links() -> Json:
        sites = rng.sample(["enwiki", "dewiki", "enwikiquote"], rng.randint(0, 2))
        return {site: {"site": site, "title": f"T{rng.random()}", "badges": rng.choice([[], ["Q1"]])} for site in sites}

    page = {"lastrevid": 7, "modified": "2020-01-01T00:00:00Z"}
    entities = [entity(id, labels=terms(rng), descriptions=terms(rng), sitelinks=links(), **page) for id in ITEMS]
    entities += [entity(f"P{number}", labels=terms(rng), datatype=DATATYPES[number], **page) for number in (3, 5)]
    for id in ("L1", "L2", "L3", "L4"):
        forms = [
            entity(
                f"{id}-F{n}", representations=terms(rng), grammaticalFeatures=rng.sample(ITEMS[:3], rng.randint(0, 2))
            )
            for n in range(1, rng.randint(1, 3))
        ]
        senses = [entity(f"{id}-S{n}", glosses=terms(rng)) for n in range(1, rng.randint(1, 2))]
        grammar = {"language": rng.choice(ITEMS[:2]), "lexicalCategory": rng.choice(ITEMS[:2])}
        entities.append(entity(id, lemmas=terms(rng), forms=forms, senses=senses, **grammar, **page))
    return entities
