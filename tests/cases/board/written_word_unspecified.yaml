# A word that has been written is known, though the other word is not.
name: part
inputs: {we: 1, i: 1, d: 4}
outputs: {q: {width: 4, default: "mem[i * 4 +: 4]"}}
registers: {mem: {width: 8, reset: false}}
states: {s: {transitions: [{when: we, set: {"mem[i * 4 +: 4]": d}}]}}
tests: [{input: {we: "10", i: "00", d: "50"}, output: {q: "-5"}}]
