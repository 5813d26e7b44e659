# One line of video, as a filter needs to see the pixel above. It builds as a ring in block RAM.
# Try: fsm2hdl build designs/line_delay.yaml --param WIDTH=1920 --synth ice40
description: Delays a stream of pixels by one line. The line above the first is black.
parameters: {WIDTH: 640}
enable: valid
inputs: {pixel: 8}
outputs: {above: 8}
delay: {cycles: WIDTH, fill: 16}
tests:
  - {input: [200, 201, 202], output: [16, 16, 16]}
