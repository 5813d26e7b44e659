// Steps the design's specification circuit. A literal is twice a node's number, plus 1 if inverted.
"use strict";
const circuit = JSON.parse(document.getElementById("circuit").textContent);
const element = (id) => document.getElementById(id);
const nodes = new Uint8Array(circuit.size);
const bit = (literal) => nodes[literal >> 1] ^ (literal & 1);
const number = (bus) => bus.reduceRight((sum, literal) => sum * 2n + BigInt(bit(literal)), 0n);
const fields = circuit.inputs.map((_, index) => element(`input${index}`));
const SHOWN_CYCLES = 200;
// One entry for each cycle gone by: the latches and inputs in it, the arrows that fired, and its waveform column.
let history = [];
// The inputs of a loaded test or counterexample, by cycle.
let script = [];

function fieldValue(field, port) {
  const text = field.value.trim(), width = port.values.length;
  if (port.signed && /^-\d+$/.test(text)) return -BigInt(text) <= 1n << BigInt(width - 1) ? BigInt.asUintN(width, BigInt(text)) : null;
  const byte = width === 8 && /^[!-/:-~]$/.test(text) ? BigInt(text.charCodeAt(0)) : null;
  const value = /^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text) ? BigInt(text) : byte;
  return value !== null && value >> BigInt(width) === 0n ? value : null;
}

function spell(port) {
  const cares = port.cares ?? [];
  if (cares.every(bit)) {
    const value = number(port.values);
    return port.symbols[value] ?? String(port.signed ? BigInt.asIntN(port.values.length, value) : value);
  }
  if (!cares.some(bit)) return "-";
  return "0b" + port.values.map((literal, i) => (bit(cares[i]) ? bit(literal) : "-")).reverse().join("");
}

const isShown = (port) => port.only === undefined || bit(port.only);
const listed = (ports) => ports.filter(isShown).map((port) => `${port.name}=${spell(port)}`).join("  ");
const activeStates = () => circuit.states.filter(([, active]) => bit(active)).map(([name]) => name).join(" ") || "(none)";
const wavePorts = [...circuit.inputs, ...circuit.outputs, ...circuit.registers];
const column = () => [activeStates(), ...wavePorts.map((port) => (isShown(port) ? spell(port) : ""))];

function drawWave() {
  const columns = [...history.map((past) => past.column), column()].slice(-SHOWN_CYCLES);
  const first = history.length + 1 - columns.length;
  const table = document.createElement("table");
  const addRow = (name, texts, isBit) => {
    const row = table.insertRow();
    row.appendChild(document.createElement("th")).textContent = name;
    texts.forEach((text, cycle) => {
      const isSame = cycle > 0 && texts[cycle - 1] === text;
      if (isSame && !isBit) {
        row.lastChild.colSpan += 1;
        return;
      }
      const cell = row.insertCell();
      cell.className = isBit && /^[01]$/.test(text) ? `level${text}${isSame || !cycle ? "" : " edge"}` : "bus";
      cell.textContent = text;
    });
  };
  addRow("cycle", columns.map((_, cycle) => String(first + cycle)), false);
  addRow("state", columns.map((values) => values[0]), false);
  wavePorts.forEach((port, index) => {
    const isBit = port.values.length === 1 && port.only === undefined && (port.symbols[0] ?? "0") === "0";
    addRow(port.name, columns.map((values) => values[index + 1]), isBit);
  });
  element("growing").replaceChildren(table);
  element("growing").scrollLeft = table.offsetWidth;
}

function settle() {
  const values = circuit.inputs.map((port, index) => fieldValue(fields[index], port));
  if (values.includes(null)) return false;
  circuit.inputs.forEach((port, index) =>
    port.values.forEach((literal, i) => (nodes[literal >> 1] = Number((values[index] >> BigInt(i)) & 1n))));
  for (const [node, a, b] of circuit.gates) nodes[node] = bit(a) & bit(b);
  return true;
}

function show() {
  const isValid = settle(), isAlive = Boolean(bit(circuit.alive));
  element("step").disabled = !isValid || !isAlive;
  element("back").disabled = !history.length;
  if (element("finish")) element("finish").disabled = history.length >= script.length;
  if (!isValid) {
    element("outputs").textContent = "An input is not a number that fits its port.";
    return;
  }
  const state = isAlive ? `${activeStates()}  ${listed(circuit.registers)}`.trim() : "unspecified";
  element("state").textContent = `cycle ${history.length}: ${state}`;
  element("outputs").textContent = listed(circuit.outputs);
  for (const [id, active] of Object.entries(circuit.nodes)) {
    element(`before-state${id}`)?.classList.toggle("current", isAlive && Boolean(bit(active)));
  }
  circuit.arrows.forEach((_, id) => element(`before-arrow${id}`)?.classList.toggle("fired", Boolean(history.at(-1)?.fired[id])));
  drawWave();
}

function load(latches, inputs) {
  circuit.latches.forEach(([latch], index) => (nodes[latch >> 1] = latches[index]));
  inputs?.forEach((value, index) => (fields[index].value = value));
}

function clock() {
  history.push({
    latches: circuit.latches.map(([latch]) => bit(latch)),
    inputs: fields.map((field) => field.value),
    fired: circuit.arrows.map(bit),
    column: column(),
  });
  load(circuit.latches.map(([, , next]) => bit(next)), script[history.length]);
}

function restart(word) {
  [history, script] = [[], word];
  load(circuit.latches.map(([, initial]) => initial), script[0]);
  show();
}

function finish() {
  while (history.length < script.length && settle() && bit(circuit.alive)) clock();
  show();
}

// The inputs of a trace since its last reset, without the cycles in which the enable is low.
function wordOf(facts) {
  const trace = [facts, ...(facts.properties ?? [])].map((item) => item.trace).find((rows) => rows?.length);
  const holds = (row, pin) => pin && row.inputs[pin.name] === pin.level;
  const start = trace.findLastIndex((row) => holds(row, circuit.reset)) + 1;
  return trace.slice(start).filter((row) => !holds(row, circuit.pause)).map((row) =>
    circuit.inputs.map((port) => {
      const text = row.inputs[port.name].toString();
      return Object.keys(port.symbols).find((code) => port.symbols[code] === text) ?? text;
    }));
}

async function loadTrace() {
  try {
    restart(wordOf(JSON.parse(await element("trace").files[0].text())));
    finish();
  } catch {
    element("outputs").textContent = "That file has no trace for this design; save one with prove --json.";
  }
}

element("step").addEventListener("click", () => {
  clock();
  show();
});
element("back").addEventListener("click", () => {
  const past = history.pop();
  load(past.latches, past.inputs);
  show();
});
element("restart").addEventListener("click", () => restart(script));
element("finish")?.addEventListener("click", finish);
element("run")?.addEventListener("change", () => restart(circuit.runs[element("run").value] ?? []));
element("trace").addEventListener("change", loadTrace);
for (const field of fields) for (const event of ["input", "change"]) field.addEventListener(event, show);
restart([]);
