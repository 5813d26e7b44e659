"""Seeded random controllers, and an interpreter of them that shares nothing with the product.

Every expression is a pair: our spelling, and Python's.
"""

INPUTS = {"a": 1, "b": 1, "c": 3}


class Generator:
    def __init__(self, random, machines=3):
        self.random, self.python = random, {}
        self.trees = {f"m{number}": self.tree(f"m{number}s", 3) for number in range(machines)}
        self.names = [name for tree in self.trees.values() for name in descendants(tree)]
        self.readable = [*INPUTS, "K", *(f"{kind}_{machine}" for machine in self.trees for kind in "rh")]

    def tree(self, prefix, depth):
        names = [f"{prefix}{number}" for number in range(self.random.randint(2, 3) if depth == 3 else 2)]
        nests = {name: depth > 1 and self.random.random() < 0.45 for name in names}
        return {"states": {name: self.tree(name, depth - 1) if nests[name] else {} for name in names}}

    def spelled(self, ours, python):
        self.python[ours] = python
        return ours

    def value(self, condition=False):
        random, pick = self.random, self.random.choice
        x, y, number, state = pick(self.readable), pick(self.readable), random.randint(1, 3), pick(self.names)
        conditions = [
            ("a", "a"),
            ("b", "b"),
            ("a and not b", "a and not b"),
            (f"c == {number}", f"c == {number}"),
            (f"{x} + 1 < {y}", f"{x} + 1 < {y}"),
            (f"in({state}) and b", f"'{state}' in active and b"),
            (f"^{x}", f"{x}.bit_count() % 2"),
            (f"{x}[c - 1]", f"c > 0 and {x} >> c - 1 & 1"),
            (f"signed(c) < {x} - 2", f"(c ^ 4) - 4 < {x} - 2"),
        ]
        values = [
            ("1", "1"),
            ("0", "0"),
            (f"{x} + {number}", f"{x} + {number}"),
            (f"{x} * {y}", f"{x} * {y}"),
            (f"({x} - {y}) / 3", f"({x} - {y}) // 3"),
            (f"{x} % 3 + signed(c)", f"{x} % 3 + (c ^ 4) - 4"),
            (f"min({x}, {y})", f"min({x}, {y})"),
            (f"{x}[c +: 2]", f"{x} >> c & 3"),
            ("{3{a}}", "7 * a"),
            (f"clog2({x})", f"max({x} - 1, 0).bit_length()"),
        ]
        return self.spelled(*pick(conditions if condition or random.random() < 0.2 else values))

    def actions(self, machine, rate):
        random, found = self.random, {}
        for key, kind in (("set", "r"), ("outputs", "h"), ("outputs", "y"), ("outputs", "f")):
            if random.random() < rate:
                part = "" if kind == "f" else random.choice(["", "", "", "[2:1]", "[c]", "[c - 1 +: 2]"])
                found.setdefault(key, {})[f"{kind}_{machine}{part}"] = self.value()
        return found

    def transition(self, machine):
        random, move = self.random, self.actions(machine, 0.25)
        if random.random() < 0.45:
            wait = random.choice(["2", "3", "5", "c", "K", "K + 1"])
            move["after"] = self.spelled(wait, wait)
        if "after" not in move or random.random() < 0.4:
            move["when"] = self.value(condition=True)
        if random.random() < 0.8:
            move["to"] = random.choice(descendants(self.trees[machine]))
        return move

    def fill(self, machine, state, is_root=False):
        random = self.random
        count = random.choice([0, 0, 1] if "states" in state else [1, 2, 2, 3, 7])
        state["transitions"] = [self.transition(machine) for _ in range(count)]
        actions = self.actions(machine, 0.25)
        state |= {"set": actions.get("set", {})} if is_root else actions
        for key in () if is_root else ("entry", "exit"):
            state[key] = self.actions(machine, 0.15)
        if "states" in state:
            state["initial"] = random.choice(list(state["states"]))
            for inner in state["states"].values():
                self.fill(machine, inner)

    def design(self):
        outputs, registers, defines = {}, {}, {}
        for machine, tree in self.trees.items():
            defines[f"d_{machine}"] = {"width": 3, "value": self.value()}
            self.readable.append(f"d_{machine}")
            self.fill(machine, tree, is_root=True)
            self.readable.append(f"y_{machine}")
            outputs[f"y_{machine}"] = {"width": 3, "default": 2}
            outputs[f"h_{machine}"] = {"width": 3, "hold": True, "initial": 5}
            outputs[f"f_{machine}"] = {"width": 1, "registered": True, "initial": 1}
            registers[f"r_{machine}"] = {"width": 4, "initial": 9}
        return {
            "parameters": {"K": {"default": self.random.randint(0, 6), "min": 0, "max": 6}},
            "inputs": INPUTS,
            "outputs": outputs,
            "registers": registers,
            "define": defines,
            "set": {"r_m0": self.spelled("r_m0 + a", "r_m0 + a")},
            "machines": self.trees,
        }


def descendants(state):
    return [name for key, inner in state.get("states", {}).items() for name in (key, *descendants(inner))]


class Interpreter:
    """A machine's configuration is a list of [name, state, age], from the machine itself down."""

    def __init__(self, design, python, k):
        self.design, self.python, self.k = design, python, k
        declared = design["outputs"] | design["registers"]
        self.widths = {name: keys["width"] for name, keys in declared.items()}
        self.stored = {name: keys["initial"] for name, keys in declared.items() if "initial" in keys}
        self.chains = {name: self.descend([["", tree, 1]]) for name, tree in design["machines"].items()}

    @staticmethod
    def descend(chain):
        while "states" in (state := chain[-1][1]):
            chain.append([state["initial"], state["states"][state["initial"]], 1])
        return chain

    def way_to(self, state, target):
        for name, inner in state.get("states", {}).items():
            if name == target or target in descendants(inner):
                return [[name, inner, 1], *self.way_to(inner, target)]
        return []

    def step(self, inputs):
        active = {link[0] for chain in self.chains.values() for link in chain}
        env = {**inputs, **self.stored, "K": self.k, "active": active}

        def value(text):
            return int(eval(self.python[text], {}, env))

        new = dict(self.stored)
        for machine, chain in self.chains.items():
            env[f"d_{machine}"] = value(self.design["define"][f"d_{machine}"]["value"]) % 8
            new |= {f"y_{machine}": 2, f"f_{machine}": 0}
            shared = [{"set": self.design["set"]}] if machine == "m0" else []
            for place in [*shared, *(state for _, state, _ in chain), *self.move(machine, value)]:
                for target, text in (place.get("outputs", {}) | place.get("set", {})).items():
                    self.assign(new, target, value(text), inputs["c"])
            env[f"y_{machine}"] = new.pop(f"y_{machine}")
        self.stored = new
        return {name: env[name] for name in self.design["outputs"]}

    def assign(self, values, target, value, c):
        name, _, part = target.partition("[")
        low, count = {"": (0, 4), "2:1]": (1, 2), "c]": (c, 1), "c - 1 +: 2]": (c - 1, 2)}[part]
        for bit in range(count):
            if 0 <= low + bit < self.widths[name]:
                values[name] = values[name] & ~(1 << low + bit) | (value >> bit & 1) << low + bit

    def move(self, machine, value):
        """Moves the machine on, and gives the exits, the transition and the entries that act."""
        chain = self.chains[machine]
        older = self.chains[machine] = [[name, state, age + 1] for name, state, age in chain]
        for depth, (_, state, age) in enumerate(chain):
            for move in state["transitions"]:
                if ("after" in move and age < value(move["after"])) or (
                    "when" in move and not value(move["when"])
                ):
                    continue
                older[depth][2] = 1
                if "to" not in move:
                    return [move]
                scope = max(
                    [0, *(level for level in range(depth) if move["to"] in descendants(chain[level][1]))]
                )
                entered = self.descend(self.way_to(chain[scope][1], move["to"]))
                older[scope + 1 :] = entered
                left = reversed(chain[scope + 1 :])
                return [*(link[1]["exit"] for link in left), move, *(link[1]["entry"] for link in entered)]
        return []
