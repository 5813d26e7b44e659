# The partner of uart_tx. It samples each bit in the middle; `rx` must already be synchronized to the clock.
description: UART receiver.
parameters:
  BIT_TIME: {default: 8, min: 2, max: 1048575}
  HALF_BIT: BIT_TIME / 2
inputs: {rx: 1}
outputs:
  data: {width: 8, default: bits}
  valid: 1
  framing_error: 1
registers: {bits: 8, count: 3}
define: {shifted: "{rx, bits[7:1]}"}
states:
  idle:
    transitions:
      - {when: not rx, to: start}
  start:
    transitions:
      - {when: rx, to: idle}  # Only a glitch.
      - {after: HALF_BIT, to: receive}
  receive:
    transitions:
      - {after: BIT_TIME, when: count == 7, to: stop, set: {bits: shifted, count: 0}}
      - {after: BIT_TIME, set: {bits: shifted, count: count + 1}}
  stop:
    transitions:
      - {after: BIT_TIME, to: idle, outputs: {valid: rx, framing_error: not rx}}
tests:
  - {input: "1101111", output: {valid: "0000000"}}
properties:
  - always: not (valid and framing_error)
  - returns_to: idle
