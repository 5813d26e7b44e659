# The same crossing with its own timing. All four waits share one counter.
# The times are in cycles; for a real clock, scale them with --param SECOND=12000000.
description: A crossing with timed phases and a pedestrian button.
parameters:
  SECOND: 2
  GREEN_TIME: 10 * SECOND
  YELLOW_TIME: 3 * SECOND
  WALK_TIME: 6 * SECOND
inputs: {button: 1}
outputs:
  cars: [red, yellow, green]
  walk: 1
registers: {waiting: 1}
states:
  go:
    outputs: {cars: green}
    set: {waiting: waiting or button}
    transitions:
      - {after: GREEN_TIME, when: waiting, to: slow}
  slow:
    outputs: {cars: yellow}
    transitions:
      - {after: YELLOW_TIME, to: cross, set: {waiting: 0}}
  cross:
    outputs: {walk: 1}
    transitions:
      - {after: WALK_TIME, to: clear}
  clear:
    transitions:
      - {after: YELLOW_TIME, to: go}
tests:
  - {input: "01000000000000000000", output: {walk: "00000000000000000000"}}
properties:
  - always: cars == red or not walk
  - returns_to: go
