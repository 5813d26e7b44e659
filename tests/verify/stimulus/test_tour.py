"""The stimulus reaches every transition, and exposes wrong ones."""

from random import Random

import pytest

import fsm2hdl
from fsm2hdl.verify.proof.equivalence import compare
from fsm2hdl.verify.stimulus.conformance import wp_suite
from fsm2hdl.verify.stimulus.tour import make_stimulus, stimulus_of

from ...randomized import random_table
from ...support import (
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    example,
    outputs_of,
)


def test_stimulus_resets_in_mid_run_and_follows_its_seed():
    design = example("uart_rx")
    first, again, other = (make_stimulus(design, seed=seed).cycles for seed in (1, 1, 2))
    assert first == again != other
    assert any(cycle.reset and cycle.state != first[1].state for cycle in first[1:])


@pytest.mark.parametrize("seed", range(5))
def test_stimulus_exposes_wrong_next_states_without_luck(seed):
    random, size = Random(seed), 9
    # A ring on input 0 with one marked edge: all states differ, but few do so at once.
    targets = {(s, x): random.randrange(size) if x else (s + 1) % size for s in range(size) for x in (0, 1)}
    table = {f"s{s}": [f"s{targets[s, x]}/{int((s, x) == (0, 0))}" for x in (0, 1)] for s in range(size)}
    cycles = make_stimulus(
        design_of({"inputs": {"x": 1}, "outputs": {"z": 1}, "table": table}), cycles=0
    ).cycles

    def passes(moves):
        state = 0
        for cycle in cycles:
            if cycle.cares[0] and cycle.outputs[0] != ((state, *cycle.inputs) == (0, 0)):
                return False
            state = 0 if cycle.reset else moves[state, *cycle.inputs]
        return True

    for edge in targets:
        assert [wrong for wrong in range(size) if passes(targets | {edge: wrong})] == [targets[edge]]


def test_stimulus_gets_past_timers_and_narrow_guards():
    source = """
        inputs: {key: 32}
        outputs: {open: 1}
        registers: {kept: 32}
        states:
          load: {transitions: [{to: wait, set: {kept: key}}]}
          wait: {transitions: [{after: 20000, when: key == 0xC0FFEE, to: test}]}
          test: {transitions: [{when: kept == 0xDEADBEEF, to: open}, {to: load}]}
          open: {outputs: {open: 1}}
    """
    assert make_stimulus(design_of(source), cycles=0).coverage[1:3] == ((6, 6), [])


def test_a_million_cycle_timer_costs_twenty_flip_flops_and_is_named_when_missed():
    design = example("debouncer", SETTLE=1_000_000)
    hardware = compiled(design)
    assert hardware.module.flip_flop_count == 1 + 20
    assert_proven(hardware)
    assert any(text.startswith("up -> down (line") for text in make_stimulus(design).coverage.missed)


@pytest.mark.parametrize("extra", [0, 1])
def test_the_wp_suite_catches_every_machine_within_its_bound(extra):
    random, caught = Random(extra), 0
    for _ in range(25):
        source = random_table(random, 5)
        fsm = fsm2hdl.from_dict(source).minimize()
        design, suite = design_of(source), wp_suite(design_of(source), extra)
        for _ in range(12 * (fsm.states_after == 5)):
            table = (
                {name: list(row) for name, row in source["table"].items()}
                | {"s5": list(source["table"]["s1"])}
                if extra
                else {name: list(row) for name, row in source["table"].items()}
            )
            for name in (random.choice(list(table)), *["s5"] * extra):
                letter = random.randrange(2)
                table[name][letter] = random.choice(list(table)) + table[name][letter][-2:]
            mutant = design_of(source | {"table": table})
            passes = all(outputs_of(design, word) == outputs_of(mutant, word) for word in suite)
            assert passes == (compare(design, mutant).verdict == "equivalent")
            caught += not passes
    assert caught > 20
    assert_simulates(compiled(design), stimulus=stimulus_of(design, suite))
