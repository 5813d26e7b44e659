"""Adders, delays and detectors, against plain Python."""

from random import Random

import pytest

import fsm2hdl
from fsm2hdl.generators import detector

from ..support import assert_lint_clean, assert_proven, assert_simulates, compiled, design_of, outputs_of


@pytest.mark.parametrize(("radix", "count"), [(2, 1), (2, 2), (2, 4), (3, 2), (10, 3), (16, 2)])
def test_adder_adds(radix, count):
    digits, random = list(range(radix)), Random(radix)
    design = design_of(
        {
            "inputs": {f"n{i}": digits for i in range(count)},
            "outputs": {"sum": digits},
            "adder": {"radix": radix},
        }
    )
    for _ in range(20):
        numbers = [random.randrange(radix**10) for _ in range(count)]
        word = [tuple(number // radix**place % radix for number in numbers) for place in range(13)]
        assert sum(digit * radix**place for place, (digit,) in enumerate(outputs_of(design, word))) == sum(
            numbers
        )
    assert_proven(compiled(design))


def test_a_long_delay_is_a_shift_register():
    design = design_of({"inputs": {"x": 16}, "outputs": {"z": 16}, "delay": {"cycles": 200, "fill": 7}})
    word = Random(1).choices(range(1 << 16), k=300)
    assert [value for (value,) in outputs_of(design, word)] == [7] * 200 + word[:100]
    hardware = compiled(design, circuit="flip-flops")
    assert hardware.module.flip_flop_count == 3200
    assert_simulates(hardware, "icarus")


@pytest.mark.parametrize("cycles", [0, 2])
def test_a_delay_carries_symbols_not_codes(cycles):
    fsm = fsm2hdl.from_dict({"inputs": {"x": list("abc")}, "outputs": {"z": list("cdab")}, "delay": cycles})
    assert fsm.run("bcab").outputs["z"] == list("aa"[:cycles] + "bcab")[:4]


def marks(text, pattern, rules):
    found, start, count = [], 0, 0
    for end in range(1, len(text) + 1):
        hit = text[start:end].endswith(pattern) and end % rules["at_multiple_of"] == 0
        count += hit
        start = end if hit and not rules["overlap"] else start
        found.append(int(hit and count % rules["every"] == 0 and count <= rules.get("first", count)))
    return [0, *found[:-1]] if rules["style"] == "moore" else found


@pytest.mark.parametrize("as_window", [False, True])
def test_detectors_agree_with_string_search(as_window, monkeypatch):
    if as_window:
        monkeypatch.setattr(detector, "MOST_STATES", 0)
    random = Random(4)
    for number in range(120):
        patterns = {
            f"m{n}": "".join(random.choices("01", k=random.randint(1, 4)))
            for n in range(random.randint(1, 3))
        }
        rules = {"overlap": random.random() < 0.5, "style": random.choice(["mealy", "moore"])}
        rules |= {key: random.choice([1, 1, 2, 3]) for key in ("at_multiple_of", "every")} | random.choice(
            [{}, {}, {"first": 3}]
        )
        source = {
            "inputs": {"x": [0, 1, 2]},
            "outputs": dict.fromkeys(patterns, 1),
            "detector": {"pattern": patterns, **rules},
        }
        text = "".join(random.choices("000011112", k=150))
        assert fsm2hdl.from_dict(source).run(text).outputs == {
            name: marks(text, p, rules) for name, p in patterns.items()
        }, source
        if number % 40 == 0:
            hardware = compiled(design_of(source))
            assert_proven(hardware)
            assert_lint_clean(hardware)


def test_many_byte_patterns_share_a_window():
    random = Random(5)
    patterns = {f"m{n}": random.choices(range(256), k=8) for n in range(100)}
    hardware = compiled(
        design_of({"inputs": {"x": 8}, "outputs": dict.fromkeys(patterns, 1), "detector": patterns})
    )
    assert hardware.module.flip_flop_count == 7 * 8 + 3
    assert outputs_of(hardware.design, patterns["m42"])[-1] == tuple(int(n == 42) for n in range(100))
    assert_simulates(hardware, "icarus")
