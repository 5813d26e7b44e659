description: A transmitter wired to a receiver, with a machine that remembers what is on its way.
parameters: {BIT_TIME: 4}
inputs: {valid: 1, data: 8}
outputs:
  ready: {width: 1, default: tx.ready}
  received: {width: 1, default: rx.valid}
  echo: {width: 8, default: rx.data}
  matches: {width: 1, default: rx.data == sent}
registers: {sent: 8}
machines:
  tx: {design: uart_tx.yaml, parameters: {BIT_TIME: BIT_TIME}, inputs: {valid: valid, data: data}}
  rx: {design: uart_rx.yaml, parameters: {BIT_TIME: BIT_TIME}, inputs: {rx: tx.tx}}
  line:
    states:
      empty: {transitions: [{when: valid and ready, to: occupied, set: {sent: data}}]}
      occupied: {transitions: [{when: received, to: empty}]}
tests:
  - input: {valid: "0100", data: [0, 0x55, 0, 0]}
    output: {ready: "1100", received: "0000"}
properties:
  - always: not rx.framing_error
  - always: not received or (in(line.occupied) and matches)
  - always: not (in(rx.receive) and in(tx.idle))
  - reachable: received and echo == 0xA5
