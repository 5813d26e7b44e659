# One word per request, with the last row left open. A request is held until `ready`. The data lines
# belong to the user: drive them while `ready` and `write`, and sample them while `read_valid`.
# The times suit a common 256 Mbit part of speed grade -7, whose 8,192 rows need a refresh every 64 ms.
description: SDRAM controller with initialisation and a refresh that pre-empts an open row.
clock: {frequency: CLOCK_HZ}
parameters:
  CLOCK_HZ: 100 MHz
  POWER_UP: {default: 100 us, min: 1, max: 32767}
  REFRESH_PERIOD: {default: 7.6 us, min: 16, max: 4095}
  T_RP: 20 ns
  T_RCD: 20 ns
  T_RFC: 66 ns
  CAS_LATENCY: 2
inputs: {valid: 1, write: 1, address: 24}
outputs:
  ready: 1
  read_valid: 1
  # In the order of their codes on RAS, CAS and WE, which are active low.
  command:
    symbols: [load_mode, auto_refresh, precharge, activate, write_word, read_word, terminate, nop]
    default: nop
  bank: {width: 2, default: "address[23:22]"}
  lines: 13
registers: {open_page: 15}
define:
  page: "address[23:9]"
  hit: page == open_page
  ALL_BANKS: 1 << 10
  MODE: CAS_LATENCY << 4
machines:
  main:
    states:
      initialising:
        states:
          powering:
            transitions: [{after: POWER_UP, to: clearing, outputs: {command: precharge, lines: ALL_BANKS}}]
          clearing: {transitions: [{after: T_RP, to: first_refresh, outputs: {command: auto_refresh}}]}
          first_refresh: {transitions: [{after: T_RFC, to: second_refresh, outputs: {command: auto_refresh}}]}
          second_refresh:
            transitions: [{after: T_RFC, to: closing, outputs: {command: load_mode, lines: MODE, bank: 0}}]
      closing: {transitions: [{after: T_RP, to: idle}]}
      idle:
        transitions:
          - {when: in(due), to: refreshing, outputs: {command: auto_refresh}}
          - {when: valid, to: row, outputs: {command: activate, lines: "page[12:0]"}, set: {open_page: page}}
      refreshing: {transitions: [{after: T_RFC, to: idle}]}
      row:
        transitions: [{when: in(open) and (in(due) or (valid and not hit)), to: closing}]
        exit: {outputs: {command: precharge, lines: ALL_BANKS}}
        states:
          opening: {transitions: [{after: T_RCD, to: open}]}
          open:
            outputs: {lines: "address[8:0]"}
            transitions:
              - {when: valid and write, to: writing, outputs: {command: write_word, ready: 1}}
              - {when: valid, to: reading, outputs: {command: read_word, ready: 1}}
          writing: {transitions: [{to: open}]}
          reading: {transitions: [{after: CAS_LATENCY, to: open, outputs: {read_valid: 1}}]}
  refresh:
    states:
      counting: {transitions: [{after: REFRESH_PERIOD, when: not in(initialising), to: due}]}
      due: {transitions: [{when: in(refreshing), to: counting}]}
tests:
  - name: nothing but no-operations while power comes up
    input: {valid: "111", write: 0, address: 0}
    output: {command: nop, ready: 0}
properties:
  - {name: a refresh is never late, whenever: in(due), then: in(refreshing), within: 120 ns}
  - always: not (ready and in(due))
  - always: command != auto_refresh or not in(row)
  - reachable: read_valid
  - returns_to: idle
