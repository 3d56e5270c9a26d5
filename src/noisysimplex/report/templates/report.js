// The reader's choices. Controls of one name move together across the page.

const DATA = JSON.parse(document.getElementById("data").textContent);
const chosen = new Map();
const hidden = new Set(); // series
const redraws = [];
const UNTICKED = "All that this plot shows is unticked. Boxes of one name move together across the page. Tick one above, or choose “all”.";

function redrawAll(control) {
  const before = control?.getBoundingClientRect().top;
  for (const redraw of redraws) redraw();
  // What changes further up must not move the control from under the reader's hand.
  if (control) scrollBy(0, control.getBoundingClientRect().top - before);
}

// A menu, and a function that gives it its options and returns the one in force.
function menuFor(choice, first) {
  const menu = element("select");
  const label = element("label", {}, `${choice} `, menu);
  menu.onchange = () => {
    chosen.set(choice, menu.value);
    redrawAll(menu);
  };
  const offer = (options) => {
    if (options.join("\n") !== Array.from(menu.options, (o) => o.value).join("\n")) {
      menu.replaceChildren(...options.map((option) => new Option(option, option)));
    }
    label.hidden = options.length < 2;
    return (menu.value = [chosen.get(choice), first].find((o) => options.includes(o)) ?? options[0]);
  };
  return { label, offer };
}

function keyFor(name, look) {
  const box = element("input", { type: "checkbox" });
  box.onchange = () => {
    box.checked ? hidden.delete(name) : hidden.add(name);
    redrawAll(box);
  };
  return { name, box, label: element("label", {}, box, swatchOf(look), name) };
}

// A button that ticks or unticks all of these series.
function tickAll(text, names, ticked) {
  const button = element("button", { type: "button" }, text);
  button.onclick = () => {
    for (const name of names()) ticked ? hidden.delete(name) : hidden.add(name);
    redrawAll(button);
  };
  return button;
}

function setUpViews(holder) {
  const options = Array.from(holder.children);
  const { label, offer } = menuFor(holder.dataset.choice);
  holder.prepend(element("div", { className: "controls" }, label));
  redraws.push(() => {
    const shown = offer(options.map((option) => option.dataset.option));
    for (const option of options) option.hidden = option.dataset.option !== shown;
  });
}

function setUpTable(table) {
  const controls = enliven(table);
  linkEntries(table, DATA.runs);
  const rows = Array.from(table.tBodies[0].rows);
  const menus = Array.from(table.querySelectorAll("th[data-choice]"), ({ cellIndex, textContent, dataset }) => {
    const every = dataset.choice;
    const options = [...new Set([every, ...rows.map((row) => row.cells[cellIndex].textContent)])].filter(Boolean);
    return { cellIndex, every, options, ...menuFor(textContent, every || options[options.length >> 1]) };
  });
  if (!menus.length) return;
  const empty = element("p", { className: "blank" }, "No row matches all of these choices.");
  controls.prepend(...menus.map(({ label }) => label));
  table.parentElement.after(empty);
  redraws.push(() => {
    const narrowed = menus.map((menu) => ({ ...menu, shown: menu.offer(menu.options) })).filter(({ shown, every }) => shown !== every);
    for (const row of rows) row.hidden = narrowed.some(({ cellIndex, shown }) => row.cells[cellIndex].textContent !== shown);
    for (const { cellIndex } of menus) {
      const saidByTheMenu = narrowed.some((menu) => menu.cellIndex === cellIndex);
      for (const row of table.rows) row.cells[cellIndex].hidden = saidByTheMenu;
    }
    empty.hidden = rows.some((row) => !row.hidden);
    setTabStop(table);
  });
}

function setUpChart(figure) {
  const chart = DATA.charts[figure.dataset.chart];
  const looks = new Map(chart.looks);
  const all = chart.panels.map(({ layers }) => layers.map(({ mark, data }) => ({ mark, records: recordsOf(data) })));
  const menus = chart.choices.map(([choice, first]) => ({ choice, ...menuFor(choice, first) }));
  const keys = chart.looks.map(([name, look]) => keyFor(name, look));
  const offered = () => keys.filter(({ label }) => !label.hidden).map(({ name }) => name);
  const buttons = element("span", {}, tickAll("all", offered, true), " ", tickAll("none", offered, false));
  const legend = element("div", { className: "legend" }, ...keys.map(({ label }) => label), buttons);
  const panels = element("div", { className: "panels" });
  const values = element("details", { className: "values" }, element("summary", {}, "The plot's values"), element("div"));
  figure.prepend(element("div", { className: "controls" }, ...menus.map(({ label }) => label)), legend, panels);
  figure.append(values);

  let drawn;
  const redraw = () => {
    const width = panels.clientWidth;
    // A chart in a closed fold or another view has no width.
    const state = JSON.stringify([width, values.open, menus.map((m) => chosen.get(m.choice)), keys.map((k) => hidden.has(k.name))]);
    if (!width || state === drawn) return;
    drawn = state;
    let layers = all;
    const keep = (test) => layers.map((own) => own.map(({ mark, records }) => ({ mark, records: records.filter(test) })));
    for (const { choice, offer } of menus) {
      const shown = offer([...new Set(layers.flatMap(pointsOf).map((d) => d[choice]))].filter((o) => o != null));
      layers = keep((d) => !(choice in d) || d[choice] === shown);
    }
    const series = new Set(layers.flatMap(pointsOf).map((d) => d.series));
    for (const { name, box, label } of keys) [box.checked, label.hidden] = [!hidden.has(name), !series.has(name)];
    legend.hidden = series.size < 2;
    const ofEverySeries = layers;
    if (!legend.hidden) layers = keep((d) => !hidden.has(d.series));
    const columns = Math.max(1, Math.min(chart.columns, layers.length, Math.floor(width / chart.narrowest)));
    panels.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
    const each = Math.floor((width - 16 * (columns - 1)) / columns);
    const margin = d3.max(chart.panels, (panel) => leftMargin(panel.y.rows, each));
    const picture = (panel, i) => {
      if (pointsOf(layers[i]).length) return drawPanel(panel, layers[i], looks, each, margin);
      return element("p", { className: "blank" }, pointsOf(ofEverySeries[i]).length ? UNTICKED : "There is nothing to draw for these choices.");
    };
    panels.replaceChildren(...chart.panels.map((panel, i) => element("div", {}, element("b", {}, panel.title), picture(panel, i))));
    values.lastChild.replaceChildren(...(values.open ? chart.panels.flatMap((panel, i) => valuesOf(panel, layers[i])) : []));
  };
  redraws.push(redraw);
  values.ontoggle = redraw;
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(panels);
}

// For readers who cannot hover.
function valuesOf(panel, layers) {
  const rows = pointsOf(layers).map(describer(pointsOf(layers), panel));
  if (!rows.length) return [];
  const filled = d3.range(rows[0].length).filter((c) => rows.some((row) => row[c][1] !== ""));
  return [element("b", {}, panel.title), tableOf(filled.map((c) => rows[0][c][0]), rows.map((row) => filled.map((c) => row[c][1])))];
}

document.querySelectorAll(".views").forEach(setUpViews);
document.querySelectorAll("table").forEach(setUpTable);
document.querySelectorAll(".chart").forEach(setUpChart);
redrawAll();
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll("details:not(.values)")) fold.open = true;
  redrawAll();
});
