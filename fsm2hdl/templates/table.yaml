# A state table as in a textbook. See each step of its minimization with:  fsm2hdl minimize FILE --explain
description: Outputs 1 when the last two inputs were equal.
inputs: {x: 1}
outputs: {z: 1}

# A row per state, the initial one first, and a cell per input value: next state/output.
# Write - for a next state, an output or a whole cell that does not matter.
table:
  #   x=0  x=1
  A: [B/0, C/0]
  B: [D/1, C/0]
  C: [B/0, E/1]
  D: [D/1, C/0]
  E: [B/0, E/1]

tests:
  - {input: "001110", output: "010110"}
