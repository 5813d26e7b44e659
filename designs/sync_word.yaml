# The marker may begin at any bit of a byte. Bit k of `found` says that it ended in lane k.
# Try: fsm2hdl build designs/sync_word.yaml --lanes 32 --timing
description: Finds the CCSDS attached sync marker, 0x1ACFFC1D, in a stream of eight bits a cycle.
lanes: 8
inputs: {bits: 1}
outputs: {found: 1}
detector: {pattern: "00011010110011111111110000011101"}
tests:
  - input: "1100011010110011111111110000011101"
    output: "0000000000000000000000000000000001"
