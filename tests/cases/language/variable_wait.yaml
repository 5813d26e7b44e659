# The tour takes every transition, although one wait depends on a register and both on a parameter.
parameters: {MHZ: {default: 1, min: 1, max: 200}}
outputs: {e: 1}
registers: {step: 1}
define: {us: "step ? 100 : 4100"}
states:
  power_up: {transitions: [{after: 40000 * MHZ, to: go}]}
  go: {outputs: {e: 1}, transitions: [{to: wait}]}
  wait: {transitions: [{after: us * MHZ, to: go, set: {step: not step}}]}
