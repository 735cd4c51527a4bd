// The table of findings. Its view is kept in the address, so that it can be sent, reloaded and gone back to.
const PAGE_ROWS = 100;
const CONTROLS = ["search", "cause", "property", "type", "kind"];
const ID = /^[QPLME]\d+(-[FS]\d+)?$/i;

// Without case and accents, so that "Velazquez" finds "Velázquez".
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const rows = data.rows.map(([index, entity, property, statement, message, same, root]) => {
  const group = groups[index];
  const keys = [plainName(entity), property ? plainName(property) : "", plain(message), group.kind];
  const ids = [entity, entity.split("-")[0], property, ...message.filter((_, at) => at % 2)];
  return { group, entity, property, statement, message, same, root, keys, ids };
});
const wordsOf = (row) => (row.words ??= folded([...row.keys, row.group.type ?? "", row.statement].join(" ")));
let view = {};
let found = [];

// What a pasted address stands for: the statement or form after its `#`, or else its entity.
function withoutAddress(word) {
  if (!/^https?:\/\//i.test(word)) return word;
  const [path, fragment = ""] = word.replaceAll("%24", "$").split("#");
  const id = path.split(/[/:=&?.]/).findLast((piece) => ID.test(piece));
  if (fragment.includes("$")) return fragment;
  return id && /^[FS]\d+$/.test(fragment) ? `${id}-${fragment}` : id ?? word;
}

function searchTest(typed) {
  const word = withoutAddress(typed);
  const id = word.replace(/^\(|[),]+$/g, "").toUpperCase();
  if (!ID.test(id)) return (row) => wordsOf(row).includes(folded(word));
  // An address can be a value too.
  return (row) => row.ids.includes(id) || (word !== typed && wordsOf(row).includes(folded(typed)));
}

function propertyTest(typed) {
  const id = withoutAddress(typed.trim()).match(/(?:^|\()(P\d+)\)?$/i)?.[1].toUpperCase();
  return (row) => (id ? row.property === id : folded(row.keys[1]).includes(folded(typed.trim())));
}

function causeTest(cause) {
  if (!cause.startsWith("root-")) {
    return ({ group }) => cause === String(group.index) || (group.cause && cause === group.place?.join(":"));
  }
  const index = Number(cause.slice("root-".length));
  return ({ root }) => root?.[2] === index;
}

function findRows() {
  const tests = view.search.split(/\s+/).filter(Boolean).map(searchTest);
  if (view.cause) tests.push(causeTest(view.cause));
  if (view.property.trim()) tests.push(propertyTest(view.property));
  if (view.type) tests.push((row) => row.group.type === view.type);
  if (view.kind) tests.push((row) => row.group.kind === view.kind);
  const matching = rows.filter((row) => tests.every((test) => test(row)));
  if (!view.sort) return matching;
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const column = Math.abs(view.sort) - 1;
  return matching.sort((a, b) => Math.sign(view.sort) * compare(a.keys[column], b.keys[column]));
}

// Lists of the rows that one edit would mend, with the most binding first.
function merged(matching) {
  const lists = new Map();
  for (const row of matching) {
    const key = row.same ? `${row.entity} ${row.same}` : row;
    if (!lists.has(key)) lists.set(key, []);
    lists.get(key).push(row);
  }
  const binding = (row) => ["mandatory", "normal", "suggestion"].indexOf(row.group.kind);
  return [...lists.values()].map((list) => list.sort((a, b) => binding(a) - binding(b)));
}

// A statement without an id is reached through its property.
const statementAddress = ({ entity, property, statement }) => address(entity, statement.includes("$") ? statement : property);

function action(href, text, title) {
  return href ? [" ", Object.assign(link(href, text), { className: "statement", title })] : [];
}

function rowElement([row, ...others]) {
  const { group, entity, property, statement, message, root } = row;
  const finding = make("td", {}, ...rich(message, (id) => (id === property ? name(id) : linkedName(id))));
  if (root && group.kind !== "undecided") finding.append(...action(address(root[0], root[1]), `Mend ${root[0]}`, plainName(root[0])));
  if (statement) finding.append(...action(statementAddress(row), "Open statement", statement));
  if (others.length) {
    const properties = [...new Set(others.map((other) => plainName(other.property)))];
    const listed = properties.slice(0, 6).join(", ") + (properties.length > 6 ? " and others" : "");
    const count = `${number(others.length)} other ${others.length === 1 ? "violation" : "violations"}`;
    finding.append(make("p", { className: "note" }, `The same edit would mend ${count}, in its use of ${listed}.`));
  }
  const kind = make("td", { className: group.kind }, group.kind);
  if (group.type) kind.append(make("div", { className: "id" }, group.type));
  return make("tr", {}, make("td", {}, linkedName(entity)), make("td", {}, ...(property ? [linkedName(property)] : [])), finding, kind);
}

const foundIds = () => [...new Set(found.map((row) => row.entity))];

function showView() {
  found = findRows();
  const lists = merged(found);
  const last = Math.max(0, Math.ceil(lists.length / PAGE_ROWS) - 1);
  view.page = Math.min(view.page, last);
  const start = view.page * PAGE_ROWS;
  const shown = lists.slice(start, start + PAGE_ROWS);
  byId("rows").replaceChildren(...shown.map(rowElement));
  byId("status").textContent = lists.length
    ? `Rows ${number(start + 1)} to ${number(start + shown.length)} of ${number(lists.length)}`
    : "No rows";
  const entities = foundIds().length;
  const remarks = [];
  if (entities < lists.length) remarks.push(`They are of ${counted(entities, "entity", "entities")}, since one can have several findings.`);
  if (lists.length < found.length) remarks.push(`They stand for ${number(found.length)} violations, since one edit can mend several.`);
  byId("remarks").textContent = remarks.join(" ");

  for (const pager of document.querySelectorAll(".pages")) {
    pager.hidden = last === 0;
    pager.firstElementChild.ariaDisabled = view.page === 0;
    pager.lastElementChild.ariaDisabled = view.page === last;
  }
  for (const button of document.querySelectorAll(".chart button")) button.ariaPressed = button.value === view.cause;
  [...byId("headings").children].forEach((heading, at) => {
    heading.ariaSort = at + 1 !== Math.abs(view.sort) ? null : view.sort < 0 ? "descending" : "ascending";
  });
}

// The controls decide what is valid, so that a view from another report cannot hide rows unseen.
function setView(wanted) {
  view = {};
  for (const id of CONTROLS) {
    const control = byId(id);
    if (control.value !== (wanted[id] ?? "")) control.value = wanted[id] ?? "";
    if (control.selectedIndex === -1) control.value = "";
    view[id] = control.value;
  }
  view.sort = [1, 2, 3, 4].includes(Math.abs(wanted.sort)) ? Number(wanted.sort) : 0;
  view.page = Math.max(0, Math.trunc(wanted.page) || 0);
  showView();
}

const readAddress = () => setView(Object.fromEntries(new URLSearchParams(location.hash.slice(1))));

// Typing in one field makes one step of the history, and not one for each letter.
function change(changes, typedIn = null) {
  setView({ ...view, page: 0, ...changes });
  const hash = "#" + new URLSearchParams(Object.entries(view).filter(([, value]) => value));
  if (hash === (location.hash || "#")) return;
  history[typedIn && history.state === typedIn ? "replaceState" : "pushState"](typedIn, "", hash);
}

function goTo(id) {
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView({ block: "start" });
}

// A spreadsheet would run a cell that begins like a formula.
const csvCell = (text) => `"${/^\s*[=+\-@]|^[\t\r]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;

function foundCsv() {
  const family = data.typeHeading === "Shape" ? "shape" : "constraint";
  const headings = ["entity", "label", "property", "statement", "message", data.kindHeading.toLowerCase(), family, "root"];
  const cells = ({ entity, property, statement, keys, group, root }) =>
    [entity, data.labels[entity], property, statement, keys[2], group.kind, group.type, root?.[0]];
  return "\ufeff" + [headings, ...found.map(cells)].map((line) => line.map((cell) => csvCell(cell ?? "")).join(",") + "\r\n").join("");
}

function download(file, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  make("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function addOptions() {
  const option = (count, text, value) => new Option(`${number(count)}: ${plain(text).slice(0, 110)}`, value);
  const lists = {
    "Causes": causes.map((cause) => option(cause.count, cause.text, cause.index)),
    "What to mend first": data.roots.map((root, index) => option(root.count, root.text, `root-${index}`)),
    "Undecided": openCauses.map((cause) => option(cause.count, cause.text, cause.index)),
  };
  for (const [label, options] of Object.entries(lists)) {
    if (options.length) byId("cause").append(make("optgroup", { label }, ...options));
  }
  const distinct = (of) => [...new Set(rows.map(of).filter(Boolean))].sort((a, b) => a.localeCompare(b)).map((text) => new Option(text));
  byId("properties").append(...distinct((row) => row.keys[1]));
  byId("type").append(...distinct((row) => row.group.type));
  byId("type").parentElement.hidden = byId("type").length === 1;
  byId("kind").append(...distinct((row) => row.group.kind));
}

function showFindings() {
  byId("findings").hidden = !rows.length;
  byId("findings-note").textContent = data.each
    ? `The counts above are complete. The table and its downloads keep the first ${number(data.each)} examples of each cause; --format csv lists all.`
    : "";
  byId("kind-heading").textContent = data.kindHeading;
  byId("type-heading").textContent = data.typeHeading;
  ["Entity", "Property", "Finding", data.kindHeading].forEach((text, at) => {
    const onclick = () => change({ sort: view.sort === at + 1 ? -view.sort : at + 1 });
    byId("headings").append(make("th", { scope: "col" }, make("button", { type: "button", onclick }, text)));
  });
  addOptions();
  for (const id of ["search", "property"]) byId(id).oninput = () => change({ [id]: byId(id).value }, id);
  for (const id of ["cause", "type", "kind"]) byId(id).onchange = () => change({ [id]: byId(id).value });
  byId("clear").onclick = () => change(Object.fromEntries(CONTROLS.map((id) => [id, ""])));
  byId("ids").onclick = () => download("ids.txt", "text/plain", foundIds().map((id) => id + "\n").join(""));
  byId("csv").onclick = () => download("findings.csv", "text/csv", foundCsv());
  for (const button of document.querySelectorAll(".pages button")) {
    button.onclick = () => {
      change({ page: view.page + Number(button.value) });
      if (!button.id) goTo("findings");
    };
  }
}
