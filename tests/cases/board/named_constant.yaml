# A constant with a name is the same as its value.
parameters: {ACTIVE: 1}
inputs: {go: 1}
outputs: {led: {symbols: [off, on], hold: true}, pulse: 1}
states:
  idle:
    transitions: [{when: go, to: wait, outputs: {led: on, pulse: ACTIVE}}]
  wait:
    transitions: [{after: 3, to: idle, outputs: {led: off}}]
