"""A machine minimizes by what it does, however it is spelt."""

from itertools import product
from random import Random

import pytest

import fsm2hdl

from ..support import assert_proven, compiled, design_of

GUARDS = {
    "x and y": ["x & y", "not (not x or not y)", "x + y == 2", "{x, y} == 3"],
    "x": ["x == 1", "x and (y or not y)"],
    "not x": ["x < 1", "!x"],
    "y": ["y != 0", "y > 0"],
    "x ^ y": ["x != y", "x + y == 1"],
}
# Per state: its output, and its transitions.
EXAMPLE = {"a": (0, [("x and y", "b")]), "b": (1, [("x", "c")]), "c": (0, [("not x", "c"), ("y", "b")])}
STYLES = [
    "plain",
    "guards",
    "define",
    "wire",
    "in",
    "nested",
    "machines",
    "register",
    "parameter",
    "power_on",
]


def random_machine(random):
    names = [f"s{number}" for number in range(random.randint(2, 6))]

    def moves():
        return [(random.choice(list(GUARDS)), random.choice(names)) for _ in range(random.randint(1, 3))]

    return {name: (random.getrandbits(1), moves()) for name in names}


def fewest_states(machine):
    """By the outputs of each reachable state on every short word."""

    def step(state, x, y):
        return next((to for guard, to in machine[state][1] if eval(guard, {"x": x, "y": y})), state)

    following = {state: [step(state, *xy) for xy in product((0, 1), repeat=2)] for state in machine}
    reached = [next(iter(machine))]
    for state in reached:
        reached += set(following[state]) - set(reached)
    futures = {state: machine[state][0] for state in machine}
    for _ in machine:
        futures = {state: (machine[state][0], *(futures[to] for to in following[state])) for state in machine}
    return len({futures[state] for state in reached})


def spelt(machine, style, random):
    names = {guard: f"g{number}" for number, guard in enumerate(GUARDS)}

    def guard(text):
        if style in ("define", "wire"):
            return random.choice([text, names[text]])
        return text if style == "plain" else random.choice(GUARDS[text])

    states = {}
    for name, (output, moves) in machine.items():
        states[name] = {"transitions": [{"when": guard(text), "to": to} for text, to in moves]}
        if style != "in":
            states[name]["outputs"] = {"z": random.choice([output, f"{output} + x - x"])}
        if style == "register":
            states[name]["set"] = {"n": random.choice(["n + x", "x + n", "x ? n + 1 : n"])}
    design = {"inputs": {"x": 1, "y": 1}, "outputs": {"z": 1}, "states": states}
    marked = " or ".join(["0", *(f"in({name})" for name, (output, _) in machine.items() if output)])
    first, *others = states.items()
    if style == "machines":
        return {
            "inputs": design["inputs"],
            "outputs": design["outputs"],
            "machines": {"m": {"states": states}},
        }
    additions = {
        "define": {"define": {name: text for text, name in names.items()}},
        "wire": {"wires": {name: {"width": 1, "default": text} for text, name in names.items()}},
        "in": {"outputs": {"z": {"default": marked}}},
        "nested": {"states": dict([first, ("inner", {"states": dict(others)})])},
        "register": {"registers": {"n": 3}, "outputs": {"z": 1, "count": {"width": 3, "default": "n"}}},
        "parameter": {"parameters": {"P": {"default": 1, "min": 0, "max": 3}}},
        "power_on": {"power_on": first[0]},
    }
    return design | additions.get(style, {})


@pytest.mark.parametrize("style", STYLES)
def test_the_example_has_two_states(style):
    design = spelt(EXAMPLE, style, Random(0))
    assert fsm2hdl.from_dict(design).minimize().states_after == 2
    assert_proven(compiled(design_of(design)))


@pytest.mark.parametrize("style", STYLES)
def test_random_machines_reach_their_minimum(style):
    merged = 0
    for seed in range(40):
        machine = random_machine(Random(seed))
        design = fsm2hdl.from_dict(spelt(machine, style, Random(seed)))
        assert design.minimize().states_after == fewest_states(machine), seed
        design.compile()  # It proves its own work.
        merged += fewest_states(machine) < len(machine)
    assert merged > 10
