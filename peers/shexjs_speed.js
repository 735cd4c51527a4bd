// usage: node shexjs_speed.js SCHEMA.shex ENTITIES.ndjson
// Judges each entity with shex.js, offline, and prints its id and verdict. Absent entities are empty.
"use strict";
const fs = require("fs");
const parser = require("@shexjs/parser");
const { ShExValidator } = require("@shexjs/validator");
const { ctor: wikibaseDb } = require("@shexjs/neighborhood-wikibase");

const [schemaFile, entitiesFile] = process.argv.slice(2);
const schema = parser.construct("http://schema.example/", {}, { index: true }).parse(fs.readFileSync(schemaFile, "utf8"));
const lines = new Map();
for (const line of fs.readFileSync(entitiesFile, "utf8").split("\n").filter(Boolean)) {
  lines.set(JSON.parse(line).id, line);
}
const page = (id) => `{"entities":{"${id}":${lines.get(id) || JSON.stringify({ type: "item", id, claims: {} })}}}`;
const db = wikibaseDb(null, {
  entityDataUrl: (id) => id,
  fetchDoc: page,
  siteInfo: (site) => ({ url: `https://${site}.example`, language: "en", group: "wikipedia" }),
});
for (const id of lines.keys()) {
  const shapeMap = [{ node: "http://www.wikidata.org/entity/" + id, shape: ShExValidator.Start }];
  try {
    const [{ status }] = new ShExValidator(schema, db, {}).validateShapeMap(shapeMap);
    console.log(id, status === "conformant" ? "conforms" : "fails");
  } catch (error) {
    console.log(id, "refused");
  }
}
