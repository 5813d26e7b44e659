# The diagram shows each guard as it is typed here, with priorities and actions.
parameters: {T: {default: 8, min: 4, max: 99}, W: 8}
inputs: {a: 1, b: 1, n: 3}
outputs: {y: 1}
states:
  p: {transitions: [{when: a and b, to: r, outputs: {y: 1}}, {when: a, to: q}]}
  q: {transitions: [{after: T / 2, to: r}]}
  r: {transitions: [{when: n == W - 1, to: p}]}
