# The display takes a byte when `e` falls. The times are the data sheet's, with a little to spare.
description: Starts an HD44780 character display in 8-bit mode, and writes a greeting.
clock: {frequency: CLOCK_HZ}
parameters:
  CLOCK_HZ: {default: 50 MHz, min: 1 MHz, max: 200 MHz}
constants:
  COMMANDS:
    fields: {code: 8, pause: 20}
    values:
      - {code: 0x30, pause: 4.1 ms}  # Three times, whatever mode the display was in.
      - {code: 0x30, pause: 100 us}
      - {code: 0x30, pause: 40 us}
      - {code: 0x38, pause: 40 us}  # Two lines.
      - {code: 0x08, pause: 40 us}  # Off.
      - {code: 0x01, pause: 1.6 ms}  # Clear.
      - {code: 0x06, pause: 40 us}  # The cursor moves right.
      - {code: 0x0C, pause: 40 us}  # On.
  GREETING: {text: "Hello, world"}
outputs:
  rs: {width: 1, default: writing}
  db: {width: 8, default: "writing ? GREETING[step] : COMMANDS[step].code"}
  e: {width: 1, registered: true}
  done: 1
registers: {step: 4, writing: 1}
define:
  pause: "writing ? 45 us : COMMANDS[step].pause"
states:
  power_up: {transitions: [{after: 40 ms, to: setup}]}
  setup: {transitions: [{after: 1 us, to: pulse}]}
  pulse:
    outputs: {e: 1}
    transitions: [{after: 1 us, to: busy}]
  busy:
    description: The display carries the byte out.
    transitions: [{after: pause, to: advance}]
  advance:
    transitions:
      - {when: not writing and step == len(COMMANDS) - 1, to: setup, set: {step: 0, writing: 1}}
      - {when: writing and step == len(GREETING) - 1, to: finished}
      - {to: setup, set: {step: step + 1}}
  finished: {outputs: {done: 1}, final: true}
tests:
  - {name: quiet while the power comes up, input: 20, output: {e: 0, done: 0}}
properties:
  - name: the bus is steady around the pulse
    always: e or past(e) implies stable(db) and stable(rs)
  - always: not (done and e)
  - reachable: finished
