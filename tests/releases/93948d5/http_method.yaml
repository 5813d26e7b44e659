# Several patterns share one machine. The Moore style answers one cycle after the last byte.
description: Spots GET and PUT in a byte stream.
inputs: {data: 8}
outputs: {get: 1, put: 1}
enable: valid
detector:
  pattern: {get: GET, put: PUT}
  style: moore
tests:
  - input: {text: "GEPUTGET"}
    output: {get: "000000001", put: "000001000"}
