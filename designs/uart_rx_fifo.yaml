# While `valid` is high, `data` is the oldest byte, and `pop` takes it away.
description: UART receiver with a synchronizer and a FIFO of 16 bytes.
clock: {frequency: CLOCK_HZ}
parameters:
  CLOCK_HZ: 50 MHz
  BAUD: 115200
  BIT_TIME: CLOCK_HZ / BAUD
  HALF_BIT: BIT_TIME / 2
inputs:
  rx: {width: 1, synchronize: 2, initial: 1}
  pop: 1
outputs:
  data: {width: 8, default: "valid ? queue[head[3:0]] : 0"}
  valid: {width: 1, default: head != tail}
  overrun: 1
  framing_error: 1
registers:
  bits: 8
  count: 3
  queue: {width: 8, depth: 16, reset: false}
  # One bit more than an address needs tells a full queue from an empty one.
  head: 5
  tail: 5
define:
  level: {width: 5, value: tail - head}
  shifted: "{rx, bits[7:1]}"
machines:
  line:
    states:
      idle:
        transitions: [{when: not rx, to: start}]
      start:
        transitions:
          - {when: rx, to: idle, description: Only a glitch.}
          - {after: HALF_BIT, to: receive}
      receive:
        transitions:
          - {after: BIT_TIME, when: count == 7, to: stop, set: {bits: shifted, count: 0}}
          - {after: BIT_TIME, set: {bits: shifted, count: count + 1}}
      stop:
        transitions:
          - {after: BIT_TIME, when: not rx, to: idle, outputs: {framing_error: 1}}
          - {after: BIT_TIME, when: level == len(queue), to: idle, outputs: {overrun: 1}}
          - {after: BIT_TIME, to: idle, set: {"queue[tail[3:0]]": bits, tail: tail + 1}}
set:
  head: "pop and valid ? head + 1 : head"
tests:
  - {name: a glitch is no byte, input: {rx: "10111111", pop: 1}, output: {valid: 0, framing_error: 0}}
properties:
  - always: level <= len(queue)
  - name: a byte waits until it is taken
    always: past(valid and not pop) implies valid
  - name: a frame ends within ten bit times
    whenever: rose(in(start))
    then: in(idle)
    within: 10 * BIT_TIME
  - reachable: overrun
  - returns_to: not valid
