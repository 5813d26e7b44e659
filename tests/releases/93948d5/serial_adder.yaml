# Adds two binary numbers that arrive one bit a cycle, least significant bit first.
# The carry is the only state.
description: Bit-serial adder.
inputs: {a: 1, b: 1}
outputs: {sum: 1}
adder: {radix: 2}
tests:
  # 6 + 7 = 13
  - {input: {a: "0110", b: "1110"}, output: "1011"}
