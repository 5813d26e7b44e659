# 8 data bits, no parity, 1 stop bit. A byte is taken in a cycle with both `valid` and `ready`.
# BIT_TIME is the clock rate over the baud rate, such as 104 for 115200 baud at 12 MHz.
description: UART transmitter.
parameters:
  BIT_TIME: {default: 8, min: 1, max: 1048575}
inputs: {valid: 1, data: 8}
outputs:
  ready: 1
  tx: {width: 1, default: 1, registered: true}
registers:
  bits: 9  # What is left to send, under a leading 1 that marks the end.
states:
  idle:
    outputs: {ready: 1}
    transitions:
      - {when: valid, to: start, set: {bits: "{1'b1, data}"}}
  start:
    outputs: {tx: 0}
    transitions:
      - {after: BIT_TIME, to: send}
  send:
    outputs: {tx: "bits[0]"}
    transitions:
      - {after: BIT_TIME, when: bits == 1, to: idle}
      - {after: BIT_TIME, set: {bits: bits >> 1}}
tests:
  - input: {valid: "0100", data: [0, 0x55, 0, 0]}
    output: {ready: "1100", tx: "1110"}
properties:
  - always: tx or not ready
  - returns_to: idle
