# The output repeats the input two cycles later. As a table this would have four states.
description: One bit, delayed by two cycles.
inputs: {x: 1}
outputs: {z: 1}
delay: {cycles: 2}
tests:
  - {input: "1101001", output: "0011010"}
