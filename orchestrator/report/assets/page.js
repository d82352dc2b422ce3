// Opens the candidate that the address names, as #run0-17.
// Whatever a model or a program wrote enters the page as text nodes, never as markup.
"use strict";

const PARCEL_SIZE = Number(document.body.dataset.parcelSize);
const DIFF_CONTEXT = 3;
const MOST_DIFF_CELLS = 25e6;
const panel = document.getElementById("details");
const unpacked = new Map();
let tab = "source";

function element(tag, ...children) {
  const node = document.createElement(tag);
  for (const child of children) node.append(child);
  return node;
}

async function unpack(parcel) {
  const bytes = Uint8Array.from(atob(parcel.textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

async function candidate(run, id) {
  const parcel = run.querySelectorAll(".parcel")[Math.floor(id / PARCEL_SIZE)];
  if (!parcel) return undefined;
  if (!unpacked.has(parcel)) unpacked.set(parcel, unpack(parcel));
  const { lines, records } = await unpacked.get(parcel);
  const record = records[id % PARCEL_SIZE];
  const text = (name) => record[name].map((line) => lines[line]);
  return record && { ...record, source: text("source"), prompt: text("prompt"), reply: text("reply") };
}

const linkTo = (run, index) => run.querySelector(`tr[data-index="${index}"] a`);

// By the longest common subsequence of lines: [" " | "-" | "+", line].
function diff(before, after) {
  const width = after.length + 1;
  if (before.length * width > MOST_DIFF_CELLS) {
    return [...before.map((line) => ["-", line]), ...after.map((line) => ["+", line])];
  }
  const common = new Uint16Array((before.length + 1) * width);
  for (let i = before.length - 1; i >= 0; i--) {
    for (let j = after.length - 1; j >= 0; j--) {
      const at = i * width + j;
      common[at] = before[i] === after[j]
        ? common[at + width + 1] + 1
        : Math.max(common[at + width], common[at + 1]);
    }
  }
  const steps = [];
  for (let i = 0, j = 0; i < before.length || j < after.length; ) {
    const at = i * width + j;
    if (before[i] === after[j]) steps.push([" ", after[j++]]), i++;
    else if (j === after.length || (i < before.length && common[at + width] >= common[at + 1])) {
      steps.push(["-", before[i++]]);
    } else steps.push(["+", after[j++]]);
  }
  return steps;
}

function diffView(record, parent) {
  if (!parent || !record.source.length) return element("p", "There is nothing to compare.");
  const steps = diff(parent.source, record.source);
  const view = element("pre", `Against its best parent, program ${parent.index}:\n\n`);
  let skipping = false;
  steps.forEach(([sign, line], at) => {
    const nearby = steps.slice(Math.max(at - DIFF_CONTEXT, 0), at + DIFF_CONTEXT + 1);
    const shown = nearby.some(([other]) => other !== " ");
    if (shown) view.append(element({ "+": "ins", "-": "del", " ": "span" }[sign], `${sign} ${line}\n`));
    else if (!skipping) view.append("…\n");
    skipping = !shown;
  });
  return view;
}

const figure = (score) => String(Number(score.toPrecision(6)));

function scoresView(record, parent) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  const table = element("table", row("th", ["Case", "Score", "Against parent", "Seconds"]));
  for (const { name, status, score, seconds } of record.cases) {
    const before = parent?.cases.find((other) => other.name === name)?.score ?? null;
    const change = score === null || before === null ? "" : (score - before).toFixed(4);
    table.append(row("td", [name, score === null ? status : figure(score), change, seconds.toFixed(2)]));
  }
  return record.cases.length ? table : element("p", "It never reached a sandbox.");
}

function facts(run, record) {
  const parts = [record.operator];
  record.parents.forEach((index, place) => {
    const link = element("a", String(index));
    link.href = linkTo(run, index).hash;
    parts.push(place ? ", " : " of program ", link);
  });
  if (record.repairs !== null) parts.push(` · mends candidate ${record.repairs}`);
  if (record.island !== null) parts.push(` · island ${record.island}`);
  if (record.model) parts.push(` · ${record.model}`);
  if (record.input_tokens) {
    const cost = record.cost_usd === null ? "cost unknown" : `$${record.cost_usd.toFixed(4)}`;
    parts.push(` · ${record.input_tokens} tokens in, ${record.output_tokens} out · ${cost}`);
  }
  if (record.rating !== record.score) parts.push(` · rating ${figure(record.rating)}`);
  if (record.validation_score !== null) parts.push(` · validation ${figure(record.validation_score)}`);
  return parts;
}

async function show() {
  const address = location.hash;
  const [, runId, id] = address.match(/^#(run\d+)-(\d+)$/) ?? [];
  const run = runId && document.getElementById(runId);
  const record = run && (await candidate(run, Number(id)));
  const parentLink = record?.parents.length && linkTo(run, record.parents[0]);
  const parent = parentLink ? await candidate(run, Number(parentLink.textContent)) : undefined;
  if (address !== location.hash) return;
  panel.hidden = !record;
  if (!record) return;

  panel.querySelector("h2").textContent = record.index === null
    ? `Candidate ${record.id}: ${record.outcome ?? "waiting"}`
    : `Program ${record.index}: ${figure(record.score)}`;
  document.getElementById("facts").replaceChildren(...facts(run, record));
  document.getElementById("message").textContent = record.message;
  for (const button of panel.querySelectorAll("nav button")) {
    button.setAttribute("aria-pressed", button.dataset.tab === tab);
  }
  const view = { diff: diffView, scores: scoresView }[tab]?.(record, parent);
  document.getElementById("content").replaceChildren(
    view ?? element("pre", record[tab].join("\n") || `It has no ${tab}.`));
}

function close() {
  location.hash = "closed"; // Names nothing, so the page does not scroll.
}

document.addEventListener("click", ({ target }) => {
  if (target.id === "close") close();
  if (target.dataset?.tab) (tab = target.dataset.tab), show();
  const link = target.closest(".candidates tbody tr")?.querySelector("a");
  if (link) location.hash = link.hash;
});
document.addEventListener("change", ({ target }) => {
  for (const row of target.closest(".card").querySelectorAll("tbody tr")) {
    row.hidden = Boolean(target.value) && row.dataset.outcome !== target.value;
  }
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && !panel.hidden && close());
addEventListener("hashchange", show);
show();
