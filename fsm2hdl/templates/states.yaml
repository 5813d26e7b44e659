# A starter design. Build it with:  fsm2hdl build FILE --prove --synth ice40 --report
# The module is named after this file, unless you add `name:`.
description: A turnstile that a coin unlocks for one person.

# A port is a width in bits, or a list of symbols.
inputs: {coin: 1, push: 1}
outputs: {open: 1, refund: 1}

# The first state is the one after reset. The first transition that matches fires;
# if none does, the machine stays. An output that nothing assigns is 0.
states:
  locked:
    transitions:
      - {when: coin, to: unlocked}
  unlocked:
    outputs: {open: 1}
    transitions:
      - {when: push, to: locked, outputs: {refund: coin}}
      - {outputs: {refund: coin}}

# `check` and `build` run these from reset, one character per cycle.
tests:
  - input: {coin: "01100", push: "10010"}
    output: {open: "00110", refund: "00100"}

# `prove` and `build --prove` check these for every input sequence.
properties:
  - always: open or not refund
  - returns_to: locked
