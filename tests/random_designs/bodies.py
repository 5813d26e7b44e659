"""Random designs of every body but `states` and `machines`."""

from ..randomized import random_nfa, random_regex, random_table

BIT_PORTS = {"inputs": {"x": 1}, "outputs": {"z": 1}}
LETTERS = {"inputs": {"x": ["a", "b"]}}


def table(random):
    is_moore = random.random() < 0.5
    design = random_table(random, random.randint(2, 6), 2, 3, random.choice([0, 0.2]), is_moore)
    return design | {"initial": random.choice(list(design["table"]))}


def adder(random):
    digits = list(range(random.randint(2, 4)))
    ports = {"inputs": {"x": digits, "y": digits}, "outputs": {"z": digits}}
    return ports | {"adder": {"radix": len(digits)}}


def delay(random):
    return BIT_PORTS | {"delay": {"cycles": random.randint(1, 4), "fill": random.randint(0, 1)}}


def long_delay(random):
    width, cycles = random.choice([1, 4, 9]), random.randint(24, 90)
    design = {"inputs": {"x": width}, "outputs": {"z": width}, "delay": {"cycles": cycles, "fill": 1}}
    if random.random() < 0.25:
        design["inputs"]["y"] = 7
        design["delay"] |= {"cycles": "y", "max": cycles}
    elif random.random() < 0.3:
        design["parameters"] = {"CYCLES": {"default": 20, "min": random.choice([1, 9]), "max": cycles}}
        design["delay"]["cycles"] = "CYCLES"
    return design


def long_detector(random):
    patterns = ["".join(random.choices("0011x", k=random.randint(5, 14))) + "1" for _ in range(3)]
    style = random.choice(["mealy", "moore"])
    return BIT_PORTS | {"detector": {"patterns": patterns, "wildcard": "x", "style": style}}


def scrambler(random):
    taps = random.randrange(1, 128)
    return {
        "inputs": {"x": 1},
        "outputs": {"z": {"width": 1, "default": random.choice(["x ^ bits[0]", "bits == 5"])}},
        "registers": {"bits": {"width": 7, "initial": random.randrange(128)}},
        "set": {"bits": f"(bits >> 1) ^ (bits[0] != x ? {taps} : 0)"},
    }


def detector(random):
    def pattern():
        return "1" + "".join(random.choices("01x", k=random.randint(1, 3)))

    body = {"overlap": random.random() < 0.5, "style": random.choice(["mealy", "moore"]), "wildcard": "x"}
    body |= random.choice([{"pattern": pattern()}, {"patterns": [pattern(), pattern() + "00"]}])
    body |= random.choice([{"at_multiple_of": 2}, {"first": 2}, {"every": 3, "offset": 1}])
    return BIT_PORTS | {"detector": body}


def detector_of_two(random):
    patterns = {"y": {"patterns": ["ab", "ba"]}, "z": {"text": random.choice(["abc", "aa"])}}
    return {"inputs": {"x": 8}, "outputs": {"y": 1, "z": 1}, "detector": patterns}


def nfa(random):
    design = random_nfa(random, random.randint(2, 5))
    return design | {"accept": design["accept"] or ["q1"]}


def regex(random):
    if random.random() < 0.5:
        pattern = random.choice(["(a + b)*ab", "a*(λ + ba)*", "(ab + b)*"])
        return LETTERS | {"regex": {"pattern": pattern, "syntax": "textbook"}}
    return LETTERS | {
        "regex": {"pattern": random_regex(random, 3, "ab").replace("[^a]", "b"), "syntax": "usual"}
    }


def equations(random):
    def right_side():
        return " + ".join(f"{letter}{random.choice('ABC')}" for letter in "ab")

    return LETTERS | {"equations": {"A": right_side(), "B": right_side() + " + λ", "C": right_side()}}


def acceptor(random, depth=1):
    makers = [nfa, regex, equations]
    if depth:
        makers += [complement, reverse]
        return random.choice([*makers, product])(random) if random.random() < 0.3 else acceptor(random, 0)
    return random.choice(makers)(random)


def product(random):
    operator = random.choice(["and", "or", "xor", "minus"])
    return LETTERS | {"product": {"op": operator, "of": [acceptor(random, 0), acceptor(random, 0)]}}


def complement(random):
    return LETTERS | {"complement": acceptor(random)}


def reverse(random):
    return LETTERS | {"reverse": acceptor(random)}


def counting_stage(random):
    stage = {
        "name": "counting",
        "description": "Lets some ones through",
        "parameters": {"LAST": random.randint(1, 3)},
        "registers": {"count": 2},
        "wires": {"busy": 1},
        "constants": {"ENDS": {"width": 2, "values": ["LAST", 0]}},
        "define": {"last": "count == ENDS[x]"},
        "set": {"count": "count + x"},
        "initial": "low",
        "transitions": [{"when": "last and x", "to": "low"}],
        "states": {
            "low": {"transitions": [{"when": "x", "to": "high"}]},
            "high": {
                "outputs": {"busy": 1, "z": "x"},
                "transitions": [{"when": "busy and last", "to": "low"}],
            },
        },
    }
    if random.random() < 0.5:
        stage |= {"power_on": "high", "attributes": {"keep": "true"}}
    return BIT_PORTS | stage


def registered_stage(random):
    states = {"only": {"outputs": {"z": random.choice(["x", "not x"])}}}
    ports = {"inputs": {"x": 1}, "outputs": {"z": {"width": 1, "registered": True}}}
    return ports | {"machines": {"one": {"states": states}}}


def table_stage(random):
    return BIT_PORTS | {"table": random_table(random, 3)["table"]}


def cascade(random):
    stages = [delay, detector, counting_stage, registered_stage, table_stage]
    return BIT_PORTS | {"cascade": [random.choice(stages)(random) for _ in range(2)]}


def cascade_from_adder(random):
    first = {"inputs": {"x": 1, "y": 1}, "outputs": {"z": 1}}
    second = BIT_PORTS | {"cascade": [delay(random), table_stage(random)]}
    return first | {"cascade": [first | {"adder": {"radix": 2}}, second]}


BODIES = {
    maker.__name__: maker
    for maker in (
        *(table, adder, delay, detector, detector_of_two, cascade, cascade_from_adder),
        *(nfa, regex, equations, product, complement, reverse),
        *(long_delay, long_detector, scrambler),
    )
}


def flat_design(random, body):
    design = BODIES[body](random)
    if body in ("table", "detector", "nfa") and random.random() < 0.5:
        design["encoding"] = random.choice(["binary", "gray", "onehot", "johnson", "hamming2", "hamming3"])
    if body == "table" and "next" in design["table"]["s0"] and random.random() < 0.5:
        design["encoding"] = "output"
    if body in ("table", "adder", "regex") and random.random() < 0.3:
        design["safe"] = True
    return design
