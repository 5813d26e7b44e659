# Parameters, a register and a timer. Change a parameter with:  fsm2hdl build FILE --param ON_TIME=1000000
description: Blinks a light a given number of times.
parameters: {ON_TIME: 2, OFF_TIME: 2}
inputs: {start: 1, times: 4}
outputs: {light: 1, busy: {width: 1, default: 1}}
registers: {left: 4}

states:
  idle:
    outputs: {busy: 0}
    transitions:
      # `set` assigns a register at the clock edge.
      - {when: start and times != 0, to: lit, set: {left: times - 1}}
  lit:
    outputs: {light: 1}
    transitions:
      # `after` holds from that many cycles since the last transition.
      - {after: ON_TIME, to: dark}
  dark:
    transitions:
      - {after: OFF_TIME, when: left == 0, to: idle}
      - {after: OFF_TIME, to: lit, set: {left: left - 1}}

tests:
  - input: {start: "100", times: "200"}
    output: {light: "011", busy: "011"}
