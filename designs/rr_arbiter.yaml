# `later` marks the requesters behind the last winner. They go first, and the lowest of them wins.
description: Round-robin arbiter; a grant lasts one cycle.
clock: {frequency: 50 MHz}
parameters: {N: 4}
inputs: {request: N}
outputs:
  grant: {width: N, default: contenders & -contenders}
registers: {later: N}
define:
  contenders: {width: N, value: "(request & later) != 0 ? request & later : request"}
transitions:
  - {when: request != 0, set: {later: "~((grant << 1) - 1)"}, description: The winner goes to the back.}
tests:
  - {name: all in turn, input: 0b1111, output: [1, 2, 4, 8, 1]}
  - {name: idle requesters are passed over, input: [0b1010, 0, 0b1010, 0b1010], output: [2, 0, 8, 2]}
properties:
  - always: onehot0(grant)
  - always: (grant & ~request) == 0
  - always: request != 0 implies onehot(grant)
  - {name: the first is served, whenever: "request[0]", then: "grant[0]", within: N - 1, unless: "not request[0]"}
  - name: the last is served
    whenever: "request[N - 1]"
    then: "grant[N - 1]"
    within: N - 1
    unless: "not request[N - 1]"
