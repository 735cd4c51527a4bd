"use strict";
// The data of the report, and how ids become names and links.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const number = (count) => count.toLocaleString("en");

// Children that are strings become text nodes, so no data is ever read as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function address(id, anchor) {
  const [owner, part] = id.split("-");
  const place = anchor || part;
  const fragment = place ? "#" + encodeURIComponent(place).replaceAll("%24", "$") : "";
  if (data.link !== "wikidata") return /^https?:\/\//.test(data.link) ? data.link + owner + fragment : null;
  if (id[0] === "M") return "https://commons.wikimedia.org/wiki/Special:EntityPage/" + owner + fragment;
  return "https://www.wikidata.org/wiki/" + ({ P: "Property:", L: "Lexeme:", E: "EntitySchema:" }[id[0]] ?? "") + owner + fragment;
}

function link(href, ...children) {
  return href ? make("a", { href, target: "_blank", rel: "noopener" }, ...children) : make("span", {}, ...children);
}

const plainName = (id) => (data.labels[id] ? `${data.labels[id]} (${id})` : id);
const name = (id) => (data.labels[id] ? [make("bdi", {}, data.labels[id]), make("span", { className: "id" }, ` (${id})`)] : [id]);
const linkedName = (id) => link(address(id), ...name(id));

// A message is plain text and ids by turns.
const plain = (parts) => parts.map((part, at) => (at % 2 ? plainName(part) : part)).join("");
const rich = (parts, show) => parts.flatMap((part, at) => (at % 2 ? show(part) : part));

const counted = (count, one, many) => `${number(count)} ${count === 1 ? one : many}`;
const groups = data.groups.map((group, index) => ({ ...group, index }));
const causes = groups.filter((group) => group.cause);
const openCauses = groups.filter((group) => !group.cause && group.count);
