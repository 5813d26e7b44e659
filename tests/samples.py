"""One small machine in each format that is not our own YAML. All but FSM2SV mark each 11."""

YAML = """\
# Marks each 11, café.
inputs: {x: 1}
outputs: {z: 1}
table:
  zéro: [zéro/0, one/0]
  one: [zéro/0, one/1]
"""
KISS2 = ".i 1\n.o 1\n# A comment.\n.r zéro\n0 * zéro 0\n1 one one 1\n1 zéro one 0\n.e\n"
DOT = """\
digraph g {
  __start0 [label="", shape=none];
  a [label="zéro"];
  b [label="one"];
  a -> a [label="0/0"];
  a -> b [label=<1<br />0>];
  b -> a [label="0 / 0"];
  b -> b [label="1/1"];
  __start0 -> a;
}
"""
GRID = "state,x=0,x=1\nzéro,zéro/0,one/0\none,zéro/0,one/1\n"
ROWS = "state,x,next,z\nzéro,0,zéro,0\nzéro,1,one,0\none,0,zéro,0\none,1,one,1\n"
FSM2SV = """\
version: "1.0"
name: gate
reset: {asynchronous: true, active_low: true}
inputs:
  - a: {width: 2}
outputs:
  - now: {width: 1, reg: false}
  - kept: {width: 2, reg: true}
transitions:
  - IDLE:
    - WAIT
    - (a[0]), IDLE, <kept = a; now = '1>
    - (a != 0), IDLE
  - WAIT:
    - (a + 2'd1 == 2'd0), IDLE
    - <now = 1'b1>
initial_state: IDLE
encoding: onehot
"""
BY_SUFFIX = [(".yaml", YAML), (".kiss2", KISS2), (".dot", DOT), (".csv", GRID), (".csv", ROWS)]
