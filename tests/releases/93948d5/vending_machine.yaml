# A drink costs 20 cents. The table is written the naive way, with a state for each sequence of coins;
# `fsm2hdl minimize designs/vending_machine.yaml --explain` finds that only the total matters.
description: Sells a drink for 20 cents and returns change.
inputs: {coin: [none, nickel, dime]}
outputs: {drink: 1, change: 1}
table:
  # The columns are none, nickel and dime; a cell is next state/drink change.
  empty: [empty/0 0, n/0 0, d/0 0]
  n: [n/0 0, nn/0 0, nd/0 0]
  d: [d/0 0, dn/0 0, empty/1 0]
  nn: [nn/0 0, nnn/0 0, empty/1 0]
  nd: [nd/0 0, empty/1 0, empty/1 1]
  dn: [dn/0 0, empty/1 0, empty/1 1]
  nnn: [nnn/0 0, empty/1 0, empty/1 1]
tests:
  - input: [nickel, dime, none, dime, dime, dime]
    output: {drink: "000101", change: "000100"}
properties:
  - always: drink or not change
  - returns_to: empty
