"use strict";
const PAGE_ROWS = 100;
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

const groups = data.groups.map((group, index) => ({ ...group, index }));
const causes = groups.filter((group) => group.cause);
const rows = data.rows.map(([index, entity, property, statement, message]) => {
  const group = groups[index];
  const keys = [plainName(entity), property ? plainName(property) : "", plain(message), group.kind];
  return { group, entity, property, statement, message, keys, words: [...keys, statement].join(" ").toLowerCase() };
});
const view = { ordered: rows, page: 0, column: null, descending: false, bars: 0 };

function showTotals() {
  document.title = byId("title").textContent = data.title;
  byId("origin").textContent = data.origin.join(" ");
  byId("warnings").append(...data.warnings.map((text) => make("p", { className: "warning" }, text)));
  for (const [word, count, tone] of data.totals) {
    byId("totals").append(make("div", {}, make("dt", {}, word), make("dd", { className: count ? tone : "" }, number(count))));
  }
  byId("footer").textContent = `Made by wshex ${data.version}.`;
}

function share(count) {
  const percent = (100 * count) / data.whole[0];
  return percent < 1 ? "<1%" : percent > 99 && percent < 100 ? ">99%" : `${Math.round(percent)}%`;
}

function choose(value) {
  for (const id of ["search", "property", "kind"]) byId(id).value = "";
  byId("cause").value = byId("cause").value === value ? "" : value;
  turnTo(0);
  if (byId("cause").value) byId("findings").focus();
}

function showBars(count) {
  const added = causes.slice(view.bars, view.bars + count).map((cause) => {
    const bar = make("span", { className: "bar" });
    bar.style.width = `${(100 * cause.count) / causes[0].count}%`;
    const figures = make("span", { className: "count" }, number(cause.count), " ", make("span", { className: "id" }, share(cause.count)));
    const properties = { type: "button", value: cause.index, ariaPressed: "false", onclick: () => choose(String(cause.index)) };
    const line = make("span", { className: "id place" }, cause.place ? `line ${cause.place[1]}` : "");
    return make("li", {}, make("button", properties, make("span", {}, ...rich(cause.text, name), " ", line), figures, bar));
  });
  byId("chart").append(...added);
  view.bars += added.length;
  byId("more").hidden = view.bars === causes.length;
  byId("more").textContent = `Show more of the ${number(causes.length)} causes`;
  return added[0];
}

function showCauses() {
  const [rarer, sum] = data.rarer;
  byId("causes-note").textContent = !causes.length
    ? "Nothing fails."
    : `Shares of the ${number(data.whole[0])} ${data.whole[1]}. Choose a cause to list its findings.` +
      (rarer ? ` ${number(rarer)} rarer causes, with ${number(sum)} in all, are not listed.` : "");
  showBars(7);
  byId("more").onclick = () => showBars(50).firstChild.focus();
}

function showSchema() {
  const counts = new Map();
  for (const { place, count } of causes.filter((cause) => cause.place)) {
    counts.set(place.join(":"), (counts.get(place.join(":")) ?? 0) + count);
  }
  byId("listing").style.setProperty("--counts", `${number(Math.max(0, ...counts.values())).length + 2}ch`);
  byId("schema").hidden = !data.sources.some((source) => source.lines.length);
  const options = make("optgroup", { label: "Lines of the schema" });
  data.sources.forEach((source, index) => {
    if (source.lines.length) byId("listing").append(make("h3", {}, source.name));
    source.lines.forEach(([line, text], at) => {
      const place = `${index}:${line}`;
      const count = counts.get(place);
      const button = { type: "button", ariaLabel: `${count} failures at line ${line}`, onclick: () => choose(place) };
      const className = "line" + (count ? " hit" : "") + (line > 1 + (source.lines[at - 1]?.[0] ?? 0) ? " after-gap" : "");
      const cells = [count ? make("button", button, number(count)) : make("span", {}), make("span", { className: "id" }, line)];
      byId("listing").append(make("div", { className }, ...cells, make("code", {}, text)));
      if (count) options.append(new Option(`${source.name}, line ${line}`, place));
    });
  });
  if (counts.size) byId("cause").append(options);
  const listing = byId("listing");
  const firstHit = listing.querySelector(".hit");
  const depth = firstHit ? firstHit.offsetTop - listing.offsetTop : 0;
  if (depth > listing.clientHeight * 0.8) listing.scrollTop = depth - listing.clientHeight / 2;
}

function rowElement({ group, entity, property, statement, message }) {
  // A statement without an id is reached through its property.
  const target = address(entity, statement.includes("$") ? statement : property);
  const toStatement = statement && target
    ? [" ", Object.assign(link(target, "Open statement"), { className: "statement", title: statement })]
    : [];
  return make(
    "tr",
    {},
    make("td", {}, linkedName(entity)),
    make("td", {}, ...(property ? [linkedName(property)] : [])),
    make("td", {}, ...rich(message, (id) => (id === property ? name(id) : linkedName(id))), ...toStatement),
    make("td", { className: group.kind }, group.kind),
  );
}

function turnTo(page) {
  const [search, cause, property, kind] = ["search", "cause", "property", "kind"].map((id) => byId(id).value);
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const chosen = new Set(groups.filter((group) =>
    (!cause || cause === String(group.index) || cause === group.place?.join(":")) && (!kind || group.kind === kind)));
  const found = view.ordered.filter((row) =>
    chosen.has(row.group) && (!property || row.property === property) && words.every((word) => row.words.includes(word)));
  const last = Math.max(0, Math.ceil(found.length / PAGE_ROWS) - 1);
  view.page = Math.min(Math.max(page, 0), last);
  const start = view.page * PAGE_ROWS;
  const shown = found.slice(start, start + PAGE_ROWS);
  byId("rows").replaceChildren(...shown.map(rowElement));
  byId("status").textContent = found.length
    ? `Rows ${number(start + 1)} to ${number(start + shown.length)} of ${number(found.length)}`
    : "No rows";
  byId("pages").hidden = last === 0;
  byId("previous").ariaDisabled = view.page === 0;
  byId("next").ariaDisabled = view.page === last;
  for (const button of byId("chart").querySelectorAll("button")) button.ariaPressed = button.value === cause;
}

function sortBy(column) {
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  view.descending = view.column === column && !view.descending;
  view.column = column;
  view.ordered = [...rows].sort((a, b) => (view.descending ? -1 : 1) * compare(a.keys[column], b.keys[column]));
  [...byId("headings").children].forEach((heading, at) => {
    heading.ariaSort = at !== column ? null : view.descending ? "descending" : "ascending";
  });
  turnTo(0);
}

function showFindings() {
  byId("findings-note").textContent = data.each
    ? `The counts above are complete. The table keeps the first ${number(data.each)} examples of each cause; --format csv lists all.`
    : "";
  byId("kind-heading").textContent = data.kindHeading;
  ["Entity", "Property", "Finding", data.kindHeading].forEach((text, column) => {
    byId("headings").append(make("th", { scope: "col" }, make("button", { type: "button", onclick: () => sortBy(column) }, text)));
  });
  const options = causes.map((cause) => new Option(`${number(cause.count)}: ${plain(cause.text).slice(0, 110)}`, cause.index));
  byId("cause").firstChild.after(...options);
  const properties = [...new Set(rows.map((row) => row.property).filter(Boolean))].map((id) => new Option(plainName(id), id));
  byId("property").append(...properties.sort((a, b) => a.text.localeCompare(b.text)));
  byId("kind").append(...[...new Set(rows.map((row) => row.group.kind))].map((kind) => new Option(kind)));
  byId("search").oninput = () => turnTo(0);
  for (const id of ["cause", "property", "kind"]) byId(id).onchange = () => turnTo(0);
  byId("clear").onclick = () => choose("");
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      turnTo(view.page + step);
      byId("findings").scrollIntoView();
    };
  }
  turnTo(0);
}

showTotals();
showCauses();
showSchema();
showFindings();
