# The 16-state test access port controller of IEEE 1149.1. The columns are tms = 0 and tms = 1.
description: JTAG TAP controller.
clock: tck
reset: {name: trst_n, active: low, async: true}
inputs: {tms: 1}
outputs: {in_reset: 1, select_ir: 1, capture: 1, shift: 1, update: 1}
table:
  test_logic_reset: {next: [run_test_idle, test_logic_reset], output: {in_reset: 1}}
  run_test_idle: {next: [run_test_idle, select_dr_scan], output: {}}
  select_dr_scan: {next: [capture_dr, select_ir_scan], output: {}}
  capture_dr: {next: [shift_dr, exit1_dr], output: {capture: 1}}
  shift_dr: {next: [shift_dr, exit1_dr], output: {shift: 1}}
  exit1_dr: {next: [pause_dr, update_dr], output: {}}
  pause_dr: {next: [pause_dr, exit2_dr], output: {}}
  exit2_dr: {next: [shift_dr, update_dr], output: {}}
  update_dr: {next: [run_test_idle, select_dr_scan], output: {update: 1}}
  select_ir_scan: {next: [capture_ir, test_logic_reset], output: {select_ir: 1}}
  capture_ir: {next: [shift_ir, exit1_ir], output: {select_ir: 1, capture: 1}}
  shift_ir: {next: [shift_ir, exit1_ir], output: {select_ir: 1, shift: 1}}
  exit1_ir: {next: [pause_ir, update_ir], output: {select_ir: 1}}
  pause_ir: {next: [pause_ir, exit2_ir], output: {select_ir: 1}}
  exit2_ir: {next: [shift_ir, update_ir], output: {select_ir: 1}}
  update_ir: {next: [run_test_idle, select_dr_scan], output: {select_ir: 1, update: 1}}
tests:
  # Into shift_dr, and then five ones lead back to reset.
  - {input: "010011111", output: {shift: "0000100000", in_reset: "1000000001"}}
properties:
  - returns_to: test_logic_reset
