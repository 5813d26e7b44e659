# A main road stays green until a car waits on the side road. `tick` comes from a slow timer outside.
description: A crossing of a main road and a side road.
inputs: {car: 1, tick: 1}
outputs:
  main: &lamp [red, yellow, green]
  side: *lamp
states:
  main_green:
    outputs: {main: green}
    transitions:
      - {when: car and tick, to: main_yellow}
  main_yellow:
    outputs: {main: yellow}
    transitions:
      - {when: tick, to: side_green}
  side_green:
    outputs: {side: green}
    transitions:
      - {when: tick, to: side_yellow}
  side_yellow:
    outputs: {side: yellow}
    transitions:
      - {when: tick, to: main_green}
tests:
  - input: {car: "01100", tick: "10111"}
    output: {main: [green, green, green, yellow, red], side: [red, red, red, red, green]}
properties:
  - always: main == red or side == red
  - returns_to: main_green
