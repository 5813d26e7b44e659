# The design says what one byte does. With lanes, the circuit takes up to four in a cycle.
# Reset it before each frame. After the frame's last byte, `crc` is what zlib's crc32 gives.
description: The frame check sequence of Ethernet, for a 32-bit bus whose last word may be short.
lanes: {count: 4, length: bytes}
parameters: {POLYNOMIAL: 0xedb88320}
inputs: {data: 8}
outputs:
  crc: {width: 32, default: "~remainder", lanes: false}
registers:
  remainder: {width: 32, initial: 0xffffffff}
define:
  bit0: remainder ^ data
  bit1: "(bit0 >> 1) ^ (bit0[0] ? POLYNOMIAL : 0)"
  bit2: "(bit1 >> 1) ^ (bit1[0] ? POLYNOMIAL : 0)"
  bit3: "(bit2 >> 1) ^ (bit2[0] ? POLYNOMIAL : 0)"
  bit4: "(bit3 >> 1) ^ (bit3[0] ? POLYNOMIAL : 0)"
  bit5: "(bit4 >> 1) ^ (bit4[0] ? POLYNOMIAL : 0)"
  bit6: "(bit5 >> 1) ^ (bit5[0] ? POLYNOMIAL : 0)"
  bit7: "(bit6 >> 1) ^ (bit6[0] ? POLYNOMIAL : 0)"
set:
  remainder: "(bit7 >> 1) ^ (bit7[0] ? POLYNOMIAL : 0)"
tests:
  - {input: [0x61, 0], output: [0, 0xe8b7be43]}
