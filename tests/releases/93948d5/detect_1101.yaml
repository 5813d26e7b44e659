# The output is 1 in the very cycle of the last bit. Matches may overlap.
description: Marks each 1101.
inputs: {x: 1}
outputs: {found: 1}
detector: {pattern: "1101"}
tests:
  - {input: "0110110100", output: "0000100100"}
