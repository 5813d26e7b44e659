# A pattern detector. Try it with:  fsm2hdl run FILE 0101101
description: Marks each 1011.
inputs: {x: 1}
outputs: {found: 1}

detector:
  pattern: "1011"
  overlap: true  # false starts afresh after a match
  style: mealy   # moore answers one cycle later

tests:
  - {input: "1011011", output: "0001001"}
