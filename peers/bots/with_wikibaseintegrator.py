"""Prints the edits of compare_bots.py as WikibaseIntegrator would send them. It opens no connection."""

import json
import sys
from typing import Any

from wikibaseintegrator import WikibaseIntegrator
from wikibaseintegrator.datatypes import URL, Item, Quantity, String, Time
from wikibaseintegrator.models import Form, Sense
from wikibaseintegrator.wbi_enums import ActionIfExists

before = json.load(sys.stdin)
wbi = WikibaseIntegrator()


def person() -> Any:
    return wbi.item.new().from_json(json.loads(json.dumps(before["Q1"])))


edits = {}

item = wbi.item.new()
item.labels.set("en", "Bea")
item.aliases.set("en", "B")
item.claims.add(Item(prop_nr="P31", value="Q5", references=[[URL(prop_nr="P854", value="https://example.org/")]]))
item.claims.add(Time(prop_nr="P569", time="+1900-01-02T00:00:00Z", qualifiers=[String(prop_nr="P1810", value="b")]))
item.claims.add(Quantity(prop_nr="P2048", amount=2))
edits["new"] = item.get_json()

item = person()
item.claims.add(Time(prop_nr="P569", time="+1901-01-01T00:00:00Z"), action_if_exists=ActionIfExists.REPLACE_ALL)
edits["replace"] = item.get_json()

item = person()
item.claims.add(Time(prop_nr="P569", time="+1901-01-01T00:00:00Z"), action_if_exists=ActionIfExists.FORCE_APPEND)
edits["second"] = item.get_json()

item = person()
item.claims.remove("P569")
edits["remove"] = item.get_json()

item = person()
item.labels.set("en", None)
edits["unlabel"] = item.get_json()

lexeme = wbi.lexeme.new(language="Q1860", lexical_category="Q1084")
lexeme.lemmas.set("en", "blorp")
form = Form(grammatical_features=["Q146786"])
form.representations.set("en", "blorps")
lexeme.forms.add(form)
sense = Sense()
sense.glosses.set("en", "a made-up word")
lexeme.senses.add(sense)
edits["lexeme"] = lexeme.get_json()

json.dump(edits, sys.stdout)
