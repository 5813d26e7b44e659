# Far too many states to list, so this builds as a shift register, or as a ring in block RAM if it is long.
# Try: fsm2hdl build designs/sample_delay.yaml --param CYCLES=200
description: A delay line for 16-bit samples.
parameters: {CYCLES: 4}
inputs: {sample: 16}
outputs: {delayed: 16}
delay: {cycles: CYCLES, fill: 0x8000}
tests:
  - {input: [1, 2, 3, 4], output: [0x8000, 0x8000, 0x8000, 0x8000]}
