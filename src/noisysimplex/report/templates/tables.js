// Tables that sort and filter, and whose entries open their runs.

const FEWEST_ROWS_TO_FILTER = 8;
const SHOWN_ROWS = "tbody tr:not([hidden], .filtered)";
const LINKED = ":is([data-cell], [data-ratio])";

// Text is always set as text, so no name can become markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tableOf(columns, rows) {
  const entry = (value) => {
    const made = element("td", {}, typeof value === "number" ? tick(value) : (value ?? "–"));
    const size = typeof value === "string" ? parseFloat(value.replace("−", "-").replaceAll(",", "")) : value;
    if (Number.isFinite(size)) made.dataset.sort = size;
    return made;
  };
  const head = element("tr", {}, ...columns.map((name) => element("th", { scope: "col" }, name)));
  const body = element("tbody");
  for (const row of rows) body.append(element("tr", {}, ...row.map(entry)));
  const table = element("table", { className: "plain" }, element("thead", {}, head), body);
  const holder = element("div", {}, element("div", { className: "scroll" }, table));
  enliven(table);
  return holder;
}

// Numbers sort by size, and before any text.
Tablesort.extend("mixed", () => true, (a, b) => {
  const [x, y] = [Number(a), Number(b)];
  return isNaN(x) || isNaN(y) ? isNaN(y) - isNaN(x) || b.localeCompare(a, "en", { numeric: true }) : y - x;
});

// Returns the place for the table's controls.
function enliven(table) {
  const rows = Array.from(table.tBodies[0].rows);
  const controls = element("div", { className: "controls" });
  table.parentElement.before(controls);
  new Tablesort(table);
  table.addEventListener("focusin", ({ target }) => target.matches(":focus-visible") && uncover(target.closest("td, th")));
  if (rows.length < FEWEST_ROWS_TO_FILTER) return controls;
  const filter = element("input", { type: "search", placeholder: "Filter the rows", ariaLabel: "Filter the rows" });
  filter.oninput = () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = Array.from(row.cells, (entry) => entry.textContent).join(" ").toLowerCase();
      row.classList.toggle("filtered", !words.every((word) => text.includes(word)));
    }
    setTabStop(table);
  };
  controls.append(filter);
  return controls;
}

// A browser scrolls what has the focus into view, but not out from under what sticks.
function uncover(entry) {
  const scroll = entry.closest(".scroll");
  entry.scrollIntoView({ block: "nearest", inline: "nearest" });
  const { left, top } = entry.getBoundingClientRect();
  if (entry.cellIndex) scroll.scrollLeft -= Math.max(0, entry.parentElement.cells[0].getBoundingClientRect().right - left);
  if (entry.tagName === "TD") scroll.scrollTop -= Math.max(0, scroll.querySelector("th").getBoundingClientRect().bottom - top);
}

// A table's cells take one stop of the Tab key, and the arrow keys move among them.
function setTabStop(table, stop = table.querySelector(`${SHOWN_ROWS} ${LINKED}`)) {
  for (const entry of table.querySelectorAll(LINKED)) entry.tabIndex = entry === stop ? 0 : -1;
}

function linkEntries(table, runs) {
  if (!table.querySelector(LINKED)) return;
  const hint = element("span", { className: "hint" }, " Click an underlined number to see its runs.");
  table.closest("figure").querySelector("figcaption").append(hint);
  setTabStop(table);
  table.addEventListener("click", ({ target }) => {
    const entry = target.closest(LINKED);
    if (entry) entry.dataset.ratio ? showRatio(entry.dataset.ratio, runs) : showCell(entry.dataset.cell, runs);
  });
  table.addEventListener("keydown", (event) => {
    const entry = event.target.closest(LINKED);
    const move = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
    if (!entry || !(move || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    if (!move) return entry.click();
    const rows = Array.from(table.querySelectorAll(SHOWN_ROWS));
    const next = rows[rows.indexOf(entry.parentElement) + move[0]]?.cells[entry.cellIndex + move[1]];
    if (!next?.matches(LINKED)) return;
    setTabStop(table, next);
    next.focus();
  });
}
