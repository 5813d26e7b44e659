# One block RAM on every family.
inputs: {push: 1, pop: 1, d: 8}
outputs: {q: {width: 8, hold: true}, empty: {width: 1, default: head == tail}}
registers: {ram: {width: 8, depth: 512, reset: false}, head: 10, tail: 10}
define:
  level: {width: 10, value: tail - head}
  writes: push and level < len(ram)
  reads: pop and not empty
transitions:
  - {when: writes, set: {"ram[tail[8:0]]": d, tail: tail + 1}}
set: {q: "reads ? ram[head[8:0]] : q", head: head + reads}
