# One block RAM, in spite of two writers, two readers, a depth that is no power of two, and the kind of reset.
reset: {name: rst, async: true}
inputs: {mode: 3, a: 6, b: 6, d: 16}
outputs: {q: {width: 16, hold: true, initial: 5}}
registers: {ram: {width: 16, depth: 40, reset: false}}
transitions:
  - {when: mode == 0, set: {"ram[a][7:0]": "d[7:0]"}}
  - {when: mode == 1, set: {"ram[b][15:8]": "d[15:8]"}}
  - {when: mode == 2, set: {q: "ram[a]"}}
  - {when: mode == 3, set: {q: "ram[b]"}}
  - {when: mode == 4, set: {q: d}}
