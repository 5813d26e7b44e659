# `accept` is 1 while the bytes since reset spell a number.
description: Recognizes a decimal number with an optional sign and fraction.
inputs: {character: 8}
regex: '[+-]?\d+(\.\d+)?'
tests:
  - {input: {text: "-3.14"}, accept: true}
  - {input: {text: "3."}, accept: false}
