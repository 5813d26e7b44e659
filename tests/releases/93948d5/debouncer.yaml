# The output follows the button once it has been steady for SETTLE cycles. A self-transition restarts the wait.
# --param SETTLE=1000000 costs 20 flip-flops for the timer.
description: Debounces a push button.
parameters: {SETTLE: 4}
inputs: {button: 1}
outputs: {level: 1, pressed: 1}
states:
  up:
    transitions:
      - {when: not button, to: up}
      - {after: SETTLE, to: down, outputs: {pressed: 1}}
  down:
    outputs: {level: 1}
    transitions:
      - {when: button, to: down}
      - {after: SETTLE, to: up}
tests:
  - {input: "0110", output: {level: "0000", pressed: "0000"}}
