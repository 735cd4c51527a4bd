// What stands above the table: the totals, the rankings and the schema.
function showTotals() {
  document.title = byId("title").textContent = data.title;
  [byId("headline").textContent, byId("headline").className] = data.headline;
  byId("origin").textContent = data.origin;
  byId("notes").textContent = data.notes.join(" ");
  byId("warnings").append(...data.warnings.map((text) => make("p", { className: "warning" }, text)));
  for (const [word, count, tone] of data.totals) {
    byId("totals").append(make("div", {}, make("dt", {}, word), make("dd", { className: count ? tone : "" }, number(count))));
  }
  byId("footer").textContent = `Made by wshex ${data.version}.`;
}

function share(count, whole) {
  const percent = (100 * count) / whole;
  return percent < 1 ? "<1%" : percent > 99 && percent < 100 ? ">99%" : `${Math.round(percent)}%`;
}

function choose(cause) {
  change({ cause: view.cause === cause ? "" : cause });
  if (view.cause) goTo("findings");
}

function bar({ text, line, count, value, after }, greatest, whole) {
  const length = make("span", { className: "bar" });
  length.style.width = `${(100 * count) / greatest}%`;
  const words = make("span", {}, ...rich(text, name), " ", make("span", { className: "id place" }, line ? `line ${line}` : ""));
  const figures = make("span", { className: "count" }, number(count), " ", make("span", { className: "id" }, share(count, whole)));
  const properties = { type: "button", value, ariaPressed: value === view.cause, onclick: () => choose(value) };
  return make("li", {}, make("button", properties, words, figures, length), ...(after ?? []));
}

// The first few entries, and a button for more.
function showChart(id, entries, whole, first) {
  const chart = byId(id);
  const more = make("button", { type: "button", className: "more" }, `Show more of the ${number(entries.length)}`);
  const add = (count) => {
    const start = chart.children.length;
    chart.append(...entries.slice(start, start + count).map((entry) => bar(entry, entries[0].count, whole)));
    more.hidden = chart.children.length === entries.length;
    return chart.children[start];
  };
  more.onclick = () => add(50).firstChild.focus();
  chart.after(more);
  add(first);
}

const entryOf = ({ text, place, count, index }) => ({ text, line: place?.[1], count, value: String(index) });

function showRoots() {
  const entries = data.roots.filter((root) => root.count > 1).map(({ text, line, count, alone, entity, property }, index) => {
    const rest = alone < count ? ` · the only reason for ${number(alone)}` : "";
    const after = [make("p", { className: "note" }, ...action(address(entity, property), `Mend ${plainName(entity)}`, entity), rest)];
    return { text, line, count, value: `root-${index}`, after };
  });
  byId("roots").hidden = !entries.length;
  showChart("root-chart", entries, data.whole[0], 3);
}

function showCauses() {
  const [rarer, sum] = data.rarer;
  byId("causes").hidden = !causes.length;
  byId("causes-note").textContent =
    `Shares of the ${number(data.whole[0])} ${data.whole[1]}. Choose a cause to list its findings.` +
    (rarer ? ` ${number(rarer)} rarer causes, with ${number(sum)} in all, are not listed.` : "");
  showChart("chart", causes.map(entryOf), data.whole[0], 7);
}

function showUndecided() {
  byId("undecided").hidden = !data.undecided;
  showChart("open-chart", openCauses.map(entryOf), data.undecided, 3);
  const awaited = data.awaited.slice(0, 10).flatMap(({ entity, count }, at) => [at ? ", " : "", linkedName(entity), ` by ${number(count)}`]);
  if (awaited.length) byId("awaited").append("Most often waited for: ", ...awaited, ".");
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

function showLinks() {
  for (const anchor of document.querySelectorAll("nav a")) {
    const id = anchor.hash.slice(1);
    anchor.hidden = byId(id).hidden;
    anchor.onclick = (event) => {
      // The address is the view's.
      event.preventDefault();
      goTo(id);
    };
  }
}

showTotals();
showRoots();
showCauses();
showUndecided();
showFindings();
showSchema();
showLinks();
readAddress();
addEventListener("popstate", readAddress);
if (location.hash.includes("=") && rows.length) goTo("findings");
