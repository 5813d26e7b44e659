"""Seeded random designs, as the dicts that a design file would hold."""


def random_table(random, states, letters=2, outputs=2, open_rate=0.0, moore=False):
    def maybe(value):
        return "-" if random.random() < open_rate else value

    def row():
        targets = [maybe(f"s{random.randrange(states)}") for _ in range(letters)]
        if moore:
            return {"next": targets, "output": maybe(str(random.randrange(outputs)))}
        return [f"{target}/{maybe(random.randrange(outputs))}" for target in targets]

    ports = {"inputs": {"x": list(range(letters))}, "outputs": {"z": list(range(outputs))}}
    return ports | {"table": {f"s{state}": row() for state in range(states)}}


def random_expression(random, signals, depth):
    """The same expression in our syntax and in Python's."""
    name = random.choice(list(signals))
    width = signals[name]
    if depth == 0:
        low = random.randrange(width)
        high, number = random.randrange(low, width), random.randrange(12)
        return random.choice(
            [
                (name, name),
                (name, name),
                (f"({name} + {number})", f"({name} + {number})"),
                (f"{name}[{high}:{low}]", f"({name} >> {low} & {(1 << high - low + 1) - 1})"),
                (f"(~{name})", f"({(1 << width) - 1} - {name})"),
                (f"{{{name}, 2'b10}}", f"({name} * 4 + 2)"),
            ]
        )
    (a, pa), (b, pb), (c, pc) = (
        random_expression(random, signals, random.randrange(depth)) for _ in range(3)
    )
    op = random.choice(["+", "-", "&", "|", "^", "==", "!=", "<", "<=", ">", ">="])
    logic, shift = random.choice(["and", "or"]), random.choice(["<<", ">>"])
    amount, python_amount = random.choice(
        [("2", "2"), (f"{name}[0]", f"({name} & 1)"), (f"({name} & 3)",) * 2]
    )
    return random.choice(
        [
            *[(f"({a} {op} {b})", f"int({pa} {op} {pb})")] * 5,
            (f"({a} {logic} {b})", f"int(bool({pa} {logic} {pb}))"),
            (f"(not {a})", f"int(not {pa})"),
            (f"({a} {shift} {amount})", f"({pa} {shift} {python_amount})"),
            (f"({a} ? {b} : {c})", f"({pb} if {pa} else {pc})"),
            (f"({a} - {b})[4:2]", f"(({pa} - {pb}) >> 2 & 7)"),
        ]
    )


def random_controller(random, states=4):
    """Guards, registers, timers and registered outputs."""
    signals = {"a": 3, "b": 1, "r": 4, "held": 2}

    def expression():
        return random_expression(random, signals, random.randrange(3))[0]

    def actions():
        outputs = {
            name: random.choice(["1", expression()])
            for name in ("y", "late", "held")
            if random.random() < 0.3
        }
        return {"outputs": outputs, "set": {"r": expression()} if random.random() < 0.3 else {}}

    def transition():
        options = {"when": expression(), "after": random.randint(1, 5), "to": f"s{random.randrange(states)}"}
        rates = {"when": 0.8, "after": 0.3, "to": 0.9}
        return {key: value for key, value in options.items() if random.random() < rates[key]} | actions()

    return {
        "inputs": {"a": 3, "b": 1},
        "outputs": {
            "y": 3,
            "late": {"width": 2, "registered": True, "default": 1},
            "held": {"width": 2, "hold": True},
        },
        "registers": {"r": {"width": 4, "initial": 5}},
        "states": {
            f"s{state}": actions() | {"transitions": [transition() for _ in range(random.randint(1, 3))]}
            for state in range(states)
        },
    }


def random_regex(random, depth, letters="abc"):
    """Valid both for us and for `re`."""
    if depth == 0:
        return random.choice([*letters, *letters, ".", f"[{letters[:2]}]", f"[^{letters[0]}]", "()"])
    a, b = (random_regex(random, random.randrange(depth), letters) for _ in range(2))
    count = random.choice(["*", "+", "?", "{2}", "{1,3}", "{2,}", "{0,2}", "*?"])
    return random.choice([a + b, a + b, f"({a}|{b})", f"({a}){count}", f"({a}{b}){count}"])


def random_nfa(random, states, letters="ab"):
    names = [f"q{state}" for state in range(states)]

    def some(most):
        return random.sample(names, random.randint(0, min(most, states)))

    rows = {name: {letter: some(2) for letter in letters} | {"epsilon": some(1)} for name in names}
    return {"inputs": {"x": list(letters)}, "accept": some(2), "nfa": rows}
