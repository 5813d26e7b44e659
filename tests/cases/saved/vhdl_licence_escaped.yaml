# The holder's name must reach every header as it is.
license: Copyright 2024 Müller GmbH, 北京公司
inputs: {x: 1}
outputs: {z: 1}
detector: {pattern: 11}
