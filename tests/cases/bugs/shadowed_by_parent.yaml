# The transition of `sub` can never fire, since the outer state's is tried first.
inputs: {esc: 1, go: 1}
outputs: {y: 1}
states:
  off: {transitions: [{when: go, to: menu}]}
  menu:
    transitions: [{when: esc, to: "off"}]
    states:
      top: {transitions: [{when: go, to: sub}]}
      sub: {outputs: {y: 1}, transitions: [{when: esc, to: top}]}
