# The property lies behind a wait of 40 ms at 50 MHz. It is proven at once, and its trace has three rows.
outputs: {done: 1}
states:
  power_up: {transitions: [{after: 2000000, to: finished}]}
  finished: {outputs: {done: 1}}
properties: [{reachable: finished}]
