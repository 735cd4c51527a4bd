"""Prints the edits of compare_bots.py as pywikibot would send them. It opens no connection."""

import json
import os
import sys
from typing import Any

os.environ["PYWIKIBOT_NO_USER_CONFIG"] = "2"

import pywikibot
from pywikibot.site import DataSite, Namespace

before = json.load(sys.stdin)


class Repository(DataSite):  # type: ignore[misc]
    """Answers by itself what pywikibot would ask the wiki."""

    concept_base_uri = "http://www.wikidata.org/entity/"

    def _build_namespaces(self) -> Any:
        namespaces = Namespace.builtin_namespaces(case="first-letter")
        namespaces[0].defaultcontentmodel = "wikibase-item"
        for number, name in [(120, "Property"), (146, "Lexeme")]:
            model = f"wikibase-{name.lower()}"
            namespaces[number] = Namespace(number, name, case="first-letter", defaultcontentmodel=model)
        return namespaces

    def data_repository(self) -> Any:
        return self

    def calendarmodel(self) -> str:
        return "http://www.wikidata.org/entity/Q1985727"

    def login(self, *arguments: Any, **keywords: Any) -> None:
        pass

    def _request(self, **keywords: Any) -> None:
        raise AssertionError(f"pywikibot wants to ask the wiki: {keywords}")


site = Repository("wikidata", "wikidata")


def claim(property: str, datatype: str, value: Any, **keywords: Any) -> Any:
    made = pywikibot.Claim(site, property, datatype=datatype, **keywords)
    made.setTarget(value)
    return made


def born(year: int) -> Any:
    return claim("P569", "time", pywikibot.WbTime(year, 1, 1, site=site))


def person() -> Any:
    item = pywikibot.ItemPage(site, "Q1")
    item._content = json.loads(json.dumps(before["Q1"]))
    item.get()
    return item


def request(item: Any) -> dict[str, str]:
    """editEntity sends the id beside the data."""
    return {"id": "Q1", "data": json.dumps(item.toJSON(diffto=before["Q1"]))}


edits = {}

item = pywikibot.ItemPage(site)
item.labels["en"] = "Bea"
item.aliases["en"] = ["B"]
human = claim("P31", "wikibase-item", pywikibot.ItemPage(site, "Q5"))
human.addSources([claim("P854", "url", "https://example.org/", is_reference=True)])
birth = born(1900)
birth.addQualifier(claim("P1810", "string", "b", is_qualifier=True))
item.claims["P31"] = [human]
item.claims["P569"] = [birth]
item.claims["P2048"] = [claim("P2048", "quantity", pywikibot.WbQuantity(2, site=site))]
edits["new"] = item.toJSON()

item = person()
item.claims["P569"] = [born(1901)]
edits["replace"] = request(item)

item = person()
item.claims["P569"].append(born(1901))
edits["second"] = request(item)

item = person()
del item.claims["P569"]
edits["remove"] = request(item)

item = person()
del item.labels["en"]
edits["unlabel"] = request(item)

json.dump(edits, sys.stdout)
