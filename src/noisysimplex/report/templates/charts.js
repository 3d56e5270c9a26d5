// Draws the charts that charts.py describes, with Observable Plot.

const INK = "#1c2126";
const UNDER = ["spans", "rule"]; // the marks that lie under the names of rows
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px system-ui, sans-serif";

function widest(texts) {
  return d3.max(texts, (text) => ruler.measureText(text).width) ?? 0;
}

// A text with its middle cut out, if it would not fit. The whole of it shows on hover.
function fitted(text, width) {
  const half = Math.floor((0.45 * text.length * width) / widest([text]));
  return widest([text]) > width ? `${text.slice(0, half)}…${text.slice(-half)}` : text;
}

function recordsOf(columns) {
  const entries = Object.entries(columns);
  return entries[0][1].values.map((_, i) =>
    Object.fromEntries(entries.map(([name, { values, texts }]) => [name, texts ? texts[values[i]] : values[i]])),
  );
}

function tick(value) {
  const size = Math.abs(value);
  return d3.format(size && (size < 1e-4 || size >= 1e9) ? ".6~e" : ",.10~r")(value);
}

function scaleOf(axis, records, name, hasIntervals, pixels) {
  const known = (values) => values.filter((v) => v != null && (!axis.log || v > 0));
  let [low, high] = d3.extent(known(records.map((d) => d[name])));
  if (hasIntervals) {
    // An interval from few replications can be so wide that it would squeeze all else into a dot.
    const reach = axis.log ? [low / 3, high * 3] : [low - 2 * (high - low), high + 2 * (high - low)];
    const [least, most] = d3.extent(known([low, high, ...records.flatMap((d) => [d.low, d.high])]));
    [low, high] = low === high ? [least, most] : [Math.max(least, reach[0]), Math.min(most, reach[1])];
  }
  if (high - low <= 1e-7 * Math.abs(high)) [low, high] = axis.log ? [low / 2, high * 2] : [low - (Math.abs(low) || 1) / 10, high + (Math.abs(low) || 1) / 10];
  const domain = axis.limits ?? [low ?? 1, high ?? 10];
  const count = Math.max(name === "x" ? 2 : 4, Math.floor(pixels / (name === "x" ? 50 + widest(d3.ticks(...domain, 5).map(tick)) : 55)));
  const whole = !axis.limits && records.every((d) => Number.isInteger(d[name] ?? 0) && (!hasIntervals || d.low == null));
  const ticks = (axis.log ? logTicks(domain, count) : d3.ticks(...domain, count)).filter((t) => !whole || Number.isInteger(t));
  return { type: axis.log ? "log" : "linear", domain, ticks, inset: 10, grid: true };
}

function logTicks([low, high], count) {
  if (high < 4 * low) return d3.ticks(low, high, count);
  const powers = d3.range(Math.floor(Math.log10(low)), Math.log10(high) + 1);
  const within = (steps) => powers.flatMap((p) => steps.map((s) => +`${s}e${p}`)).filter((t) => low <= t && t <= high);
  const fine = [[1, 2, 5], [1, 3]].map(within).find((ticks) => ticks.length <= count + 1);
  const stride = Math.ceil(within([1]).length / (count + 1));
  return fine ?? within([1]).filter((t) => Math.round(Math.log10(t)) % stride === 0);
}

function dotsOf(records, look) {
  const paint = { stroke: look.colour, fill: look.hollow ? "white" : look.colour, strokeWidth: 1.2 };
  return Plot.dot(records, { x: "x", y: "y", symbol: look.symbol, r: 4 * look.size, ...paint });
}

function curveOf(records, { colour }) {
  const along = { x: "x", clip: "frame" };
  return [Plot.areaY(records, { ...along, y1: "low", y2: "high", fill: colour, fillOpacity: 0.18 }), Plot.line(records, { ...along, y: "y", stroke: colour, strokeWidth: 2 })];
}

// Each bar's note stands after it, or within it if it is long.
function barsOf(records, { colour }, most) {
  const notes = (long) => Plot.text(records.filter((d) => d.x > 0.7 * most === long), { x: "x", y: "y", text: "note", dx: long ? -5 : 5, textAnchor: long ? "end" : "start", fill: long ? "white" : INK });
  return [Plot.rect(records, { x1: 0, x2: "x", y1: "top", y2: "bottom", insetTop: 2, insetBottom: 2, fill: colour }), notes(true), notes(false)];
}

function marksOf({ mark, records }, panel, looks, scales) {
  const clip = "frame";
  if (mark === "backdrop") return Plot.line(records, { x: "x", y: "y", z: "path", stroke: "#b9c1c9", strokeWidth: 0.8, clip });
  if (mark === "spans") {
    const [left, right] = scales.x.domain;
    return Plot.rect(records, { x1: (d) => d.low ?? left / 2, x2: (d) => d.high ?? right * 2, y1: "top", y2: "bottom", fill: "#e3e7ea", clip });
  }
  if (mark === "rule") return records.map((d) => ruleOf(d, scales.x.domain, panel.x.log));
  const series = d3.group(records, (d) => d.series);
  return Array.from(series, ([name, own]) => {
    const look = looks.get(name);
    const stroke = { stroke: look.colour, strokeWidth: 1.6 * look.size, clip };
    const ranged = own.filter((d) => d.low != null && d.high != null);
    if (mark === "bars") return barsOf(own, look, scales.x.domain[1]);
    if (mark === "cloud") return Plot.dot(own, { x: "x", y: "y", symbol: look.symbol, r: 4 * look.size, fill: look.colour, fillOpacity: (d) => d.weight ?? 0.6, clip });
    if (mark === "curve") return curveOf(own, look);
    if (mark === "dots") {
      const bars = panel.y.rows.length
        ? Plot.ruleY(ranged, { y: "y", x1: "low", x2: "high", ...stroke })
        : Plot.ruleX(ranged, { x: "x", y1: "low", y2: "high", ...stroke });
      return [bars, dotsOf(own, look)];
    }
    const curve = mark === "steps" ? "step-after" : "linear";
    const band = series.size <= 3 ? ranged : [];
    return [
      Plot.areaY(band, { x: "x", y1: "low", y2: "high", fill: look.colour, fillOpacity: 0.12, clip }),
      Plot.line(own, { x: "x", y: "y", z: "path", curve, strokeDasharray: look.hollow ? "5 3" : null, ...stroke }),
      "path" in own[0] ? null : dotsOf(own.filter((_, i) => (own.length - 1 - i) % 4 === 0), look),
    ];
  });
}

function ruleOf(d, [low, high], log) {
  const line = { stroke: INK, strokeDasharray: "3 3" };
  const label = { text: "note", fill: INK, stroke: "white" };
  if (!("x" in d)) return [Plot.ruleY([d.y], line), Plot.text([d], { y: "y", frameAnchor: "left", dx: 4, dy: -9, ...label })];
  const place = (log ? d3.scaleLog : d3.scaleLinear)([low, high], [0, 1])(d.x);
  const textAnchor = place < 0.25 ? "start" : place > 0.75 ? "end" : "middle";
  return [Plot.ruleX([d.x], line), Plot.text([d], { x: "x", frameAnchor: "top", dy: -13, textAnchor, ...label })];
}

// The rule of `resolving` in words.py: two digits of `width`, and at least two of the value.
function resolved(value, width) {
  if (!value || !width || (Number.isInteger(value) && Math.abs(value) < 100)) return tick(value);
  const digits = 2 + Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(width));
  return tick(+value.toPrecision(Math.min(Math.max(digits, 2), 10)));
}

// Returns what a point says on hover and in the table of values, as pairs of a heading and a text.
function describer(points, { x, y }) {
  const ranges = { x: d3.extent(points, (d) => d.x), y: d3.extent(points, (d) => d.y) };
  return (d) => {
    const width = d.low != null && d.high != null ? d.high - d.low : null;
    const shown = (axis) => {
      if (width && axis === (y.rows.length ? "x" : "y")) return resolved(d[axis], width);
      const range = ranges[axis][1] - ranges[axis][0] || Infinity;
      return Number.isInteger(d[axis]) ? tick(d[axis]) : resolved(d[axis], Math.min(range, Math.abs(d[axis])) / 10);
    };
    const pairs = y.rows.length ? [["Row", y.rows[Math.round(d.y)]], [x.label, shown("x")]] : [[x.label, x.rows[Math.round(d.x)] ?? shown("x")], [y.label, shown("y")]];
    const range = width ? `${resolved(d.low, width)} to ${resolved(d.high, width)}` : "";
    return [["Series", d.series], ...pairs, ["Interval", range], ["Note", d.note ?? ""]];
  };
}

function tipsOf(points, panel) {
  const described = describer(points, panel);
  const room = Math.min(260, innerWidth - 60);
  const title = (d) =>
    described(d)
      .filter(([, text]) => text)
      .map(([name, text]) => (["Series", "Row", "Note"].includes(name) ? text : `${name}: ${text}`))
      .join("\n")
      .replace(/\S+/g, (word) => fitted(word, room));
  // Plot puts a tip to one side of its point, even if neither side has room.
  const render = (index, scales, values, dimensions, context, next) => {
    const tip = next(index, scales, values, dimensions, context);
    if (index.length) queueMicrotask(() => keepOnScreen(tip));
    return tip;
  };
  return Plot.tip(points, Plot.pointer({ x: "x", y: "y", title, render, fontSize: 12, lineWidth: room / 14 }));
}

function keepOnScreen(tip) {
  const { left, right } = tip.getBoundingClientRect();
  tip.style.translate = `${Math.max(4 - left, Math.min(0, document.documentElement.clientWidth - 4 - right))}px`;
}

function pointsOf(layers) {
  return layers.filter(({ mark }) => !["rule", "spans", "backdrop"].includes(mark)).flatMap(({ records }) => records.filter((d) => d.y != null));
}

// Short names of rows stand to their left. Long ones stand above them, where there is more room.
function rowsOf(names, width, crowd) {
  const above = !leftMargin(names, width);
  const lines = above ? Math.ceil((1.1 * widest(names)) / width) : 0;
  const pitch = Math.max(Math.min(40, 260 / names.length), 20, 8 * crowd + 4) + 15 * lines + (above ? 12 : 0);
  const text = { text: (name) => name.replace(/\S+/g, (word) => fitted(word, width - 24)), y: (_, i) => i, frameAnchor: "left", fill: INK };
  const place = above
    ? { dy: 15 * lines - pitch / 2, lineAnchor: "bottom", lineWidth: width / 13.5, stroke: "white", strokeWidth: 4 }
    : { dx: -6, textAnchor: "end" };
  return {
    labels: [Plot.ruleY(names, { y: (_, i) => i + (above ? 0.5 : 0), stroke: "#e3e7ea" }), Plot.text(names, { ...text, ...place })],
    // The dots of a row move down, clear of its name.
    moved: (y) => (above ? Math.round(y) + (y - Math.round(y)) * (1 - (15 * lines) / pitch) + (7.5 * lines) / pitch : y),
    y: { domain: [names.length - 0.5, -0.5], axis: null },
    height: pitch * names.length,
  };
}

// Names along the x axis: as many as there is room for, each cut to its share of the width.
function namesAlong(names, width) {
  const stride = Math.ceil((names.length * Math.min(widest(names) + 8, 50)) / width);
  const ticks = d3.range(0, names.length, stride);
  return { scale: { domain: [-0.5, names.length - 0.5], ticks }, text: (i) => fitted(names[i], (stride * width) / names.length - 6) };
}

function leftMargin(names, width) {
  return widest(names) > 0.45 * width ? 0 : Math.ceil(widest(names)) + 14;
}

// Panels that are stacked share `least`, their left margin, so that their axes line up.
function drawPanel(panel, layers, looks, width, least) {
  const points = pointsOf(layers);
  const ranged = layers.filter(({ mark }) => mark !== "backdrop" && mark !== "spans").flatMap(({ records }) => records);
  const names = panel.y.rows;
  const rows = names.length ? rowsOf(names, width, new Set(points.map((d) => (d.y - Math.round(d.y)).toFixed(1))).size) : null;
  const y = rows?.y ?? scaleOf(panel.y, ranged, "y", true, (panel.height || width) - 50);
  const marginLeft = Math.max(10, least, rows ? leftMargin(names, width) : leftMargin(y.ticks.map(tick), Infinity));
  const named = panel.x.rows.length ? namesAlong(panel.x.rows, width - marginLeft - 14) : null;
  const x = named?.scale ?? scaleOf(panel.x, ranged, "x", Boolean(rows), width - marginLeft);
  const labelAnchor = widest([panel.x.label]) > width - marginLeft ? "right" : "center";
  const placed = rows ? layers.map(({ mark, records }) => ({ mark, records: records.map((d) => ({ ...d, y: rows.moved(d.y), top: rows.moved(d.y - 0.42), bottom: rows.moved(d.y + 0.42) })) })) : layers;
  return Plot.plot({
    width,
    height: rows ? rows.height + 62 : panel.height || Math.min(width, 360) - marginLeft + 48,
    marginLeft,
    marginTop: 22,
    marginRight: 14,
    marginBottom: 40,
    x,
    y,
    opacity: { type: "identity" },
    style: { fontSize: "12px", overflow: "visible" },
    ariaLabel: [panel.title, panel.y.label, panel.x.label].filter(Boolean).join("; "),
    marks: [
      Plot.axisX(x.ticks, { text: named?.text ?? tick, label: fitted(panel.x.label, width - 10), labelOffset: 36, labelAnchor, labelArrow: false }),
      rows ? null : Plot.axisY(y.ticks, { text: tick, label: fitted(panel.y.label, width), labelArrow: false }),
      placed.filter(({ mark }) => UNDER.includes(mark)).map((layer) => marksOf(layer, panel, looks, { x })),
      rows?.labels,
      placed.filter(({ mark }) => !UNDER.includes(mark)).map((layer) => marksOf(layer, panel, looks, { x })),
      tipsOf(pointsOf(placed), panel),
    ],
  });
}

function swatchOf(look) {
  const blank = { axis: null, domain: [-1, 1] };
  const marks = look.symbol === "band" ? curveOf([-1, 1].map((x) => ({ x, y: 0, low: -0.7, high: 0.7 })), look) : [dotsOf([{ x: 0, y: 0 }], { ...look, size: 1 })];
  return Plot.plot({ width: 16, height: 16, margin: 0, x: blank, y: blank, ariaHidden: true, marks });
}
