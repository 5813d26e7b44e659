// Steps the design's specification circuit. A literal is twice a node's number, plus 1 if inverted.
"use strict";
const circuit = JSON.parse(document.getElementById("circuit").textContent);
const element = (id) => document.getElementById(id);
const nodes = new Uint8Array(circuit.size);
const bit = (literal) => nodes[literal >> 1] ^ (literal & 1);
const number = (bus) => bus.reduceRight((sum, literal) => sum * 2n + BigInt(bit(literal)), 0n);
const fields = circuit.inputs.map((_, index) => element(`input${index}`));
let cycle = 0;

function fieldValue(field, width) {
  const text = field.value.trim();
  const byte = width === 8 && /^[!-/:-~]$/.test(text) ? BigInt(text.charCodeAt(0)) : null;
  const value = /^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text) ? BigInt(text) : byte;
  return value !== null && value >> BigInt(width) === 0n ? value : null;
}

function spell(port) {
  if (port.cares.every(bit)) return port.symbols[number(port.values)] ?? String(number(port.values));
  if (!port.cares.some(bit)) return "-";
  return "0b" + port.values.map((literal, i) => (bit(port.cares[i]) ? bit(literal) : "-")).reverse().join("");
}

function show() {
  const values = circuit.inputs.map((bus, index) => fieldValue(fields[index], bus.length));
  element("step").disabled = values.includes(null) || !bit(circuit.alive);
  if (values.includes(null)) {
    element("outputs").textContent = "An input is not a number that fits its port.";
    return;
  }
  circuit.inputs.forEach((bus, index) =>
    bus.forEach((literal, i) => (nodes[literal >> 1] = Number((values[index] >> BigInt(i)) & 1n))));
  for (const [node, a, b] of circuit.gates) nodes[node] = bit(a) & bit(b);
  const active = circuit.parts.map((part) =>
    part.isSet ? part.bus.flatMap((literal, i) => (bit(literal) ? [i] : [])) : [Number(number(part.bus))]);
  const names = circuit.parts.map((part, i) => active[i].map((state) => part.names[state]).join(" ") || "(none)");
  const stored = circuit.registers.map(([name, bus]) => `  ${name}=${number(bus)}`).join("");
  const state = bit(circuit.alive) ? names.join(", ") + stored : "unspecified";
  element("state").textContent = `cycle ${cycle}: ${state}`;
  element("outputs").textContent = circuit.outputs.map((port) => `${port.name}=${spell(port)}`).join("  ");
  for (const shape of document.querySelectorAll("#before .node")) {
    const isActive = bit(circuit.alive) && circuit.parts.length === 1 && active[0].some((s) => shape.id === `before-state${s}`);
    shape.classList.toggle("current", Boolean(isActive));
  }
}

function load(values, nextCycle) {
  circuit.latches.forEach(([latch], index) => (nodes[latch >> 1] = values[index]));
  cycle = nextCycle;
  show();
}

const restart = () => load(circuit.latches.map(([, initial]) => initial), 0);
element("step").addEventListener("click", () => load(circuit.latches.map(([, , next]) => bit(next)), cycle + 1));
element("restart").addEventListener("click", restart);
for (const field of fields) for (const event of ["input", "change"]) field.addEventListener(event, show);
restart();
