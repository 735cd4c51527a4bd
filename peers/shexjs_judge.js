// Reads cases as JSON lines, {schema, triples, flavour, nodes}, and prints for each which nodes conform under shex.js.
"use strict";
const N3 = require("n3");
const parser = require("@shexjs/parser");
const { ShExValidator } = require("@shexjs/validator");
const { ctor: rdfjsDb } = require("@shexjs/neighborhood-rdfjs");
const { namedNode, quad } = N3.DataFactory;

const WIKIBASE = "http://wikiba.se/ontology#";
const REMOVED_CLASSES = ["Item", "Statement", "Reference", "Lexeme", "Form", "Sense"].map((name) => WIKIBASE + name);
const isPage = (term) => term.value.includes("Special:EntityData");

// What the query service does to the dump before it loads it.
function munge(quads) {
  const skolem = (term) =>
    term.termType === "BlankNode" ? namedNode("http://www.wikidata.org/.well-known/genid/" + term.value.slice(-32)) : term;
  return quads.flatMap(({ subject, predicate, object }) => {
    const onEntity = /\/entity\/[QPL][\d-FS]+$/.test(subject.value);
    if (isPage(subject)) {
      const moves = /version$|dateModified$|ontology#/.test(predicate.value);
      return moves ? [quad(namedNode("http://www.wikidata.org/entity/" + subject.value.split("/").pop()), predicate, object)] : [];
    }
    if (REMOVED_CLASSES.includes(object.value) || (onEntity && /#prefLabel$|org\/name$/.test(predicate.value))) return [];
    if (predicate.value.endsWith("schema#label") && subject.value.includes("/entity/L")) return [];
    return [quad(skolem(subject), predicate, skolem(object))];
  });
}

const stores = new Map();
function storeOf(triples, flavour) {
  if (!stores.has(flavour + triples)) {
    const quads = new N3.Parser({ format: "N-Triples" }).parse(require("fs").readFileSync(triples, "utf8"));
    stores.set(flavour + triples, new N3.Store(flavour === "query" ? munge(quads) : quads));
  }
  return stores.get(flavour + triples);
}

for (const line of require("fs").readFileSync(0, "utf8").split("\n").filter(Boolean)) {
  const { schema, triples, flavour, nodes } = JSON.parse(line);
  try {
    const parsed = parser.construct("http://schema.example/", {}, { index: true }).parse(schema);
    const conforms = (id) => {
      const validator = new ShExValidator(parsed, rdfjsDb(storeOf(triples, flavour)), {});
      const shapeMap = [{ node: "http://www.wikidata.org/entity/" + id, shape: ShExValidator.Start }];
      return validator.validateShapeMap(shapeMap)[0].status === "conformant";
    };
    console.log(JSON.stringify({ conforming: nodes.filter(conforms) }));
  } catch (error) {
    console.log(JSON.stringify({ error: String(error).slice(0, 300) }));
  }
}
