# A command is taken in a cycle with both `valid` and `ready`. `scl_low` and `sda_low` pull the open-drain
# lines down; `scl` and `sda` read them back, and must already be synchronized to the clock.
# PHASE is about a third of a bit's time, in cycles.
description: I2C master with clock stretching and loss of arbitration.
parameters:
  PHASE: {default: 2, min: 1, max: 4095}
inputs:
  valid: 1
  command: [start, stop, write, read]
  data_in: 8
  acknowledge: 1  # With `read`: whether to acknowledge the byte.
  scl: 1
  sda: 1
outputs:
  ready: 1
  done: 1
  lost: 1
  data_out: {width: 8, default: shift}
  acknowledged: {width: 1, hold: true}
  scl_low: {width: 1, hold: true}
  sda_low: {width: 1, hold: true}
registers: {shift: 8, count: 3, reading: 1, answer: 1, sampled: 1}
define:
  bit_done: in(bit.finish)
  # We decide the line's level, except while the other side sends a bit or acknowledges one.
  driving: "in(data) ? not reading : in(ack) ? reading : 1"
  level: "not driving or (in(data) ? shift[7] : in(ack) ? not answer : in(starting))"
  overruled: in(bit.high) and driving and level and not sda
machines:
  byte:
    states:
      idle:
        outputs: {ready: 1}
        transitions:
          - {when: valid and command == start, to: starting}
          - {when: valid and command == stop, to: stopping}
          - {when: valid, to: data, set: {shift: data_in, reading: command == read, answer: acknowledge}}
      busy:
        transitions: [{when: overruled, to: idle, outputs: {lost: 1}}]
        states:
          starting: {transitions: [{when: bit_done, to: idle, outputs: {done: 1}}]}
          stopping: {transitions: [{when: bit_done, to: idle, outputs: {done: 1}}]}
          data:
            entry: {set: {count: 0}}
            transitions:
              - {when: bit_done and count == 7, to: ack, set: {shift: "{shift[6:0], sampled}"}}
              - {when: bit_done, set: {shift: "{shift[6:0], sampled}", count: count + 1}}
          ack:
            transitions: [{when: bit_done, to: idle, outputs: {done: 1, acknowledged: not sampled}}]
  bit:
    states:
      rest: {transitions: [{when: in(busy), to: clocking}]}
      clocking:
        transitions: [{when: overruled, to: rest}]
        states:
          setup:
            entry: {outputs: {sda_low: not level}}
            transitions: [{after: PHASE, to: stretch, outputs: {scl_low: 0}}]
          stretch:
            description: A slow device holds the clock low for as long as it needs.
            transitions: [{when: scl, to: high}]
          high:
            exit: {set: {sampled: sda}}
            transitions:
              - {after: PHASE, when: in(starting) or in(stopping), to: mark}
              - {after: PHASE, to: low}
          mark:
            description: Data that changes under a high clock is a start or a stop.
            entry: {outputs: {sda_low: in(starting)}}
            transitions: [{after: PHASE, to: low}]
          low:
            entry: {outputs: {scl_low: not in(stopping)}}
            transitions: [{after: PHASE, to: finish}]
          finish: {transitions: [{to: rest}]}
tests:
  - name: a start condition, with the clock stretched for two cycles
    input:
      valid: "1000000000000000"
      command: start
      data_in: 0
      acknowledge: 0
      scl: "1111001111100000"
      sda: "1111111110000000"
    output:
      sda_low: "0000000001111111"
      scl_low: "0000000000011111"
      done: "0000000000000100"
properties:
  - always: not (in(byte.idle) and in(bit.clocking))
  - always: not lost or not (scl_low or sda_low)
  - always: not (in(bit.high) and scl_low)
  - reachable: lost
  - returns_to: idle
