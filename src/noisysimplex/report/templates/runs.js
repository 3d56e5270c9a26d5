// The dialog that shows the runs behind a cell or a ratio. runs.py makes its data.

// The page cannot hold its own path, but the browser knows where it was opened.
function outdirFlag() {
  if (location.protocol !== "file:") return "";
  const folder = decodeURIComponent(location.pathname).replace(/\/[^/]*$/, "").replace(/^\/(?=\w:)/, "");
  return ` --outdir ${/^[\w/.:+-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", "'\\''")}'`}`;
}

function explainCommand(words) {
  const code = element("code", {}, `noisysimplex explain ${words}${outdirFlag()}`);
  const button = element("button", { type: "button" }, "Copy");
  button.onclick = async () => {
    getSelection().selectAllChildren(code); // for Ctrl-C, where the browser refuses
    const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
    button.textContent = copied ? "Copied" : "Selected";
  };
  return element("div", { className: "command" }, button, code);
}

function showDialog(title, ...content) {
  const dialog = document.querySelector("dialog");
  const close = element("button", { onclick: () => dialog.close() }, "Close");
  dialog.replaceChildren(close, element("h2", { id: "runs-title" }, title), ...content);
  dialog.open ? close.focus() : dialog.showModal();
}

function problemOf(name, noise) {
  return `${name}${+noise ? `, noise ${noise}` : ""}`;
}

function noteOnRuns(shown, replications) {
  return element("p", {}, shown < replications ? `The first ${shown} of ${tick(replications)} runs. runs.csv has them all.` : "");
}

function showCell(key, { replications, columns, cells }) {
  const labels = key.split("/");
  const [protocol, algorithm, name, noise] = labels;
  const flags = cells[key].usersCode ? " --run-user-code" : "";
  const rows = cells[key].runs.map((run, i) => [i + 1, ...run, explainCommand(`${labels.join(" ")} --replay ${i + 1}${flags}`)]);
  showDialog(
    `${algorithm} on ${problemOf(name, noise)}, under ${protocol}`,
    noteOnRuns(rows.length, replications),
    tableOf(["Run", ...columns[name], "To replay it"], rows),
  );
}

// A key is protocol/numerator/denominator/, and then function/noise or the name of a pool.
function showRatio(key, runs) {
  const [protocol, top, bottom, name, noise] = key.split("/");
  const pool = runs.pools[name];
  const where = pool && !noise ? pool : { title: problemOf(name, noise), words: `${name} ${noise}` };
  const content = where.problems ? ratiosOfPool(key, where, runs) : runsOfRatio(key, runs);
  showDialog(`${top} / ${bottom} on ${where.title}, under ${protocol}`, explainCommand(`${protocol} ${top}/${bottom} ${where.words}`), ...content);
}

function ratiosOfPool(key, { problems, size }, runs) {
  const pair = key.split("/").slice(0, 3).join("/");
  const rows = problems.map((problem) => {
    const own = `${pair}/${problem}`;
    const open = element("button", { type: "button", onclick: () => showRatio(own, runs) }, problemOf(...problem.split("/")));
    return [open, ...quotients(own, runs)];
  });
  if (size === 1 && problems.length) return runsOfRatio(`${pair}/${problems[0]}`, runs);
  const cut = problems.length < size ? ` Here are ${problems.length} of the ${tick(size)}. ratios.csv has them all.` : "";
  return [element("p", {}, `The ratio over these problems is the geometric mean of their own. Click one to see its runs.${cut}`), tableOf(["Problem", ...runs.measures.map((name) => `Ratio of ${name}`)], rows)];
}

function cellsOfRatio(key, { cells }) {
  const [protocol, top, bottom, ...problem] = key.split("/");
  return [top, bottom].map((algorithm) => cells[[protocol, algorithm, ...problem].join("/")]);
}

// For each measure, "cell / cell = ratio".
function quotients(key, runs) {
  const [top, bottom] = cellsOfRatio(key, runs);
  return runs.ratios[key].map((ratio, i) => `${ratio} = ${top.means[i]} / ${bottom.means[i]}`);
}

function runsOfRatio(key, runs) {
  const [, top, bottom, name] = key.split("/");
  const [tops, bottoms] = cellsOfRatio(key, runs).map((cell) => cell.runs);
  const compared = runs.compared.map((heading) => runs.columns[name].indexOf(heading)).filter((c) => c >= 0);
  const headings = compared.flatMap((c) => [top, bottom].map((algorithm) => `${runs.columns[name][c]}: ${algorithm}`));
  const rows = tops.map((run, i) => [i + 1, ...compared.flatMap((c) => [run[c], bottoms[i][c]])]);
  const lines = quotients(key, runs).map((text, i) => element("li", {}, `Ratio of ${runs.measures[i]}: ${text}`));
  return [element("ul", {}, ...lines), noteOnRuns(rows.length, runs.replications), tableOf(["Run", ...headings], rows)];
}
