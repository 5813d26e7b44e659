# The address and the data of a write may come in either order. `wstrb` picks the bytes that change.
description: AXI4-Lite slave with four 32-bit registers; any other address gives SLVERR.
clock: {name: aclk, frequency: 50 MHz}
reset: {name: aresetn, active: low}
parameters: {OKAY: 0, SLVERR: 2}
inputs: {awvalid: 1, awaddr: 5, wvalid: 1, wdata: 32, wstrb: 4, bready: 1, arvalid: 1, araddr: 5, rready: 1}
outputs:
  awready: 1
  wready: 1
  bvalid: 1
  bresp: {width: 2, hold: true}
  arready: 1
  rvalid: 1
  rdata: {width: 32, hold: true}
  rresp: {width: 2, hold: true}
  control: {width: 32, default: "bank[0]"}
registers:
  bank: {width: 32, depth: 4}
  target: 3
  payload: 32
  lanes: 4
define:
  source: "araddr[4:2]"
  chosen: "{{8{lanes[3]}}, {8{lanes[2]}}, {8{lanes[1]}}, {8{lanes[0]}}}"
  merged: "(bank[target] & ~chosen) | (payload & chosen)"
machines:
  write:
    states:
      idle:
        outputs: {awready: 1, wready: 1}
        set: {target: "awaddr[4:2]", payload: wdata, lanes: wstrb}
        transitions:
          - {when: awvalid and wvalid, to: store}
          - {when: awvalid, to: need_data, description: The address came first.}
          - {when: wvalid, to: need_address, description: The data came first.}
      need_data:
        outputs: {wready: 1}
        set: {payload: wdata, lanes: wstrb}
        transitions: [{when: wvalid, to: store}]
      need_address:
        outputs: {awready: 1}
        set: {target: "awaddr[4:2]"}
        transitions: [{when: awvalid, to: store}]
      store:
        transitions:
          - {when: target < len(bank), to: respond, set: {"bank[target]": merged, bresp: OKAY}}
          - {to: respond, set: {bresp: SLVERR}}
      respond:
        outputs: {bvalid: 1}
        transitions: [{when: bready, to: idle}]
  read:
    states:
      idle:
        outputs: {arready: 1}
        transitions:
          - when: arvalid
            to: reply
            set: {rdata: "bank[source]", rresp: "source < len(bank) ? OKAY : SLVERR"}
      reply:
        outputs: {rvalid: 1}
        transitions: [{when: rready, to: idle}]
tests:
  - name: a write of two bytes, read back
    input:
      awvalid: "10000"
      awaddr: 4
      wvalid: "10000"
      wdata: 0x12345678
      wstrb: 0b0110
      bready: 1
      arvalid: "00010"
      araddr: 4
      rready: 1
    output: {bvalid: "00100", rvalid: "00001", rdata: [-, -, -, -, 0x345600], control: 0}
  - name: a read outside the registers
    input: {awvalid: 0, awaddr: 0, wvalid: 0, wdata: 0, wstrb: 0, bready: 0, arvalid: "10", araddr: 0x10, rready: 0}
    output: {rvalid: "01", rresp: [-, 2]}
properties:
  - name: a reply waits until it is taken
    always: past(rvalid and not rready) implies rvalid and stable(rdata) and stable(rresp)
  - name: a response waits until it is taken
    always: past(bvalid and not bready) implies bvalid and stable(bresp)
  - name: only a write changes a register
    always: not stable(control) implies rose(bvalid)
  - {whenever: awvalid and awready and wvalid and wready, then: bvalid, within: 2}
  - {whenever: arvalid and arready, then: rvalid, within: 1}
  - returns_to: in(write.idle) and in(read.idle)
