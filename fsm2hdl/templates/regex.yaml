# An acceptor: its output `accept` is 1 while the whole input since reset matches.
# See the subset construction with:  fsm2hdl minimize FILE --explain
description: Words over a and b that end in abb.

# With `x: 8` the characters would be bytes.
inputs: {x: [a, b]}
regex: "(a|b)*abb"

tests:
  - {input: babb, accept: true}
  - {input: abba, accept: false}
