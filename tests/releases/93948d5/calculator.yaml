# Key in a digit, an operator and a digit; `result` is valid while `done` is 1.
# The first digit waits in a register, so three states are enough.
description: A two-number calculator for single digits.
inputs:
  key: [none, digit, plus, minus]
  value: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
outputs:
  result: {width: 5, registered: true}
  negative: {width: 1, registered: true}
  done: {width: 1, registered: true}
registers: {first: 4, subtract: 1}
states:
  want_first:
    transitions:
      - {when: key == digit, to: want_operator, set: {first: value}}
  want_operator:
    transitions:
      - {when: key == plus or key == minus, to: want_second, set: {subtract: key == minus}}
  want_second:
    transitions:
      - when: key == digit and not subtract
        to: want_first
        outputs: {result: first + value, done: 1}
      - when: key == digit and subtract
        to: want_first
        outputs:
          result: "first < value ? value - first : first - value"
          negative: first < value
          done: 1
tests:
  # 9 + 8 = 17, then 2 - 7 = -5
  - input: {key: [digit, plus, digit, digit, minus, digit], value: "908207"}
    output: {result: [0, 0, 0, 17, 0, 0, 5], negative: "0000001", done: "0001001"}
properties:
  - always: result <= 18
