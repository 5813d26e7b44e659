# SPI mode 0, most significant bit first: `mosi` changes while `sck` is low, `miso` is sampled as it rises.
description: SPI master for one byte.
parameters: {HALF_PERIOD: 2}
inputs: {start: 1, tx_data: 8, miso: 1}
outputs:
  sck: 1
  mosi: {width: 1, default: "shift[7]"}
  cs_n: 1
  rx_data: {width: 8, default: shift}
  done: 1
registers: {shift: 8, sampled: 1, count: 3}
states:
  idle:
    outputs: {cs_n: 1}
    transitions:
      - {when: start, to: low, set: {shift: tx_data}}
  low:
    transitions:
      - {after: HALF_PERIOD, to: high, set: {sampled: miso}}
  high:
    outputs: {sck: 1}
    transitions:
      - {after: HALF_PERIOD, when: count == 7, to: finish, set: {shift: "{shift[6:0], sampled}", count: 0}}
      - {after: HALF_PERIOD, to: low, set: {shift: "{shift[6:0], sampled}", count: count + 1}}
  finish:
    outputs: {done: 1}
    transitions:
      - {to: idle}
tests:
  - input: {start: "10000000", tx_data: [0x80, 0, 0, 0, 0, 0, 0, 0], miso: "00000000"}
    output: {sck: "00011001", mosi: "-1111000", cs_n: "10000000"}
properties:
  - always: not (sck and cs_n)
  - reachable: done and rx_data == 0xA5
