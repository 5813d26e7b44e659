"""Random designs with the bodies `states` and `machines`."""

from pathlib import Path

from .expressions import Expressions

MODES = ["slow", "fast", "off"]
SCHEMES = ["auto", "binary", "gray", "onehot", "johnson", "hamming2", "hamming3"]
ATTRIBUTES = [{"keep": "true"}, {"ASYNC_REG": "TRUE"}, {"syn_preserve": 1}, {"max_fanout": 8}]


LEVELS = Path(__file__).with_name("levels.hex")
# At the frequencies below, these are from 1 to 7 cycles.
TIMES = ["1 us", "1.5 us", "700ns", "0.002 ms", "0.000001 s"]
# Each table, with the forms that read it.
TABLES = [
    ({"width": 3, "values": [5, "0b1", "0x7"]}, ["T[{}]", "T[{}][1]", "len(T)"]),
    ({"width": 3, "signed": True, "values": [-4, 3, -1, 0]}, ["T[{}]"]),
    ({"symbols": ["on", "idle"], "values": ["idle", "on"]}, ["(T[{}] == idle)"]),
    ({"text": 'a"*/\\ ü'}, ["T[{}]"]),
    ({"width": 3, "file": str(LEVELS)}, ["T[{}]"]),
    (
        {
            "fields": {"n": 2, "k": {"symbols": ["up", "down"]}, "v": {"width": 2, "signed": True}},
            "values": [{"n": 2, "k": "down", "v": -1}, [3, "up", 1], {"v": -2, "k": "up", "n": 0}],
        },
        ["T[{}].n", "T[{}].v", "(T[{}].k == down)", "T[{}]"],
    ),
]


def leaves(states):
    found = []
    for name, state in states.items():
        found += leaves(state["states"]) if "states" in state else [name]
    return found


def descendants(states):
    return [name for key, state in states.items() for name in (key, *descendants(state.get("states", {})))]


class ControllerMaker:
    """Signals become readable in the order of their making, so no design has a combinational loop."""

    def __init__(self, random, spelling):
        self.random = random
        self.words = Expressions(random, spelling)
        self.words.unsigned = ["a", "c", "b"]
        self.ranged = {}
        self.outputs, self.registers, self.wires, self.defines = {}, {}, {}, {}
        # What the machine in the making may assign: for each key, names with their widths.
        self.targets = {}
        self.state_names = []
        self.arrays = {}
        self.waits = ["c"]

    def chance(self, rate):
        return self.random.random() < rate

    def design(self):
        design = {"inputs": self.inputs()}
        if self.chance(0.3):
            self.ranged["K"] = {"default": self.random.randint(1, 4), "min": 1, "max": 4}
            self.words.numbers.append("K")
            self.waits += ["K", "2 * K + 1", "K - 1"]
        design |= self.clock() | self.constants()
        if self.chance(0.1):
            design |= self.stateless()
        elif self.chance(0.6):
            design |= self.machine("m")
        else:
            design |= self.machines()
        tables = {
            "outputs": self.outputs,
            "registers": self.registers,
            "wires": self.wires,
            "define": self.defines | self.words.defines,
            "parameters": self.words.parameters | self.ranged,
        }
        return design | {key: table for key, table in tables.items() if table}

    def clock(self):
        if self.chance(0.6):
            return {}
        self.waits += TIMES
        if self.chance(0.6):
            return {"clock": {"frequency": self.random.choice(["2 MHz", "3300 kHz", 1_000_000])}}
        self.ranged["HZ"] = {"default": "2.5 MHz", "min": "1 MHz", "max": "3 MHz"}
        return {"clock": {"frequency": "HZ"}}

    def constants(self):
        if self.chance(0.6):
            return {}
        table, forms = self.random.choice(TABLES)
        if len(self.waits) > len(TIMES) and self.chance(0.4):
            table, forms = {"width": 4, "values": TIMES[:3]}, ["T[{}]"]
            self.waits.append("T[c]")
        self.words.entries += forms
        return {"constants": {"T": table}}

    def stateless(self):
        self.targets = {"outputs": {}, "set": {}}
        self.declare("m")
        moves = [self.transition() for _ in range(2)]
        self.show("m")
        return {"transitions": moves, "set": self.assignments("set", 0.3)}

    def inputs(self):
        inputs = {"a": 1, "b": {"width": 1}, "c": self.words.constant(3, is_fixed=True)}
        if self.chance(0.25):
            inputs["b"] |= {"synchronize": self.random.randint(2, 3), "initial": self.random.randint(0, 1)}
        if self.chance(0.3):
            inputs["s"] = {"width": 3, "signed": True}
            self.words.numbers.append("s")
        if self.chance(0.3):
            inputs["mode"] = self.random.choice([MODES, {"symbols": MODES}])
            self.words.tests += ["mode == fast", "mode != slow"]
        return inputs

    def machines(self):
        machines = {}
        if self.chance(0.5):
            machines["inner"] = {
                "description": "Sees a run of ones",
                "design": {
                    "parameters": {"EVERY": 1},
                    "inputs": {"x": 1},
                    "outputs": {"z": 1},
                    "detector": {"pattern": "11", "every": "EVERY"},
                },
                "parameters": {"EVERY": self.random.randint(1, 2)},
                "inputs": {"x": self.words.condition()},
            }
            self.words.tests.append("inner.z")
        for name in ("first", "second"):
            machines[name] = {"description": f"The {name} machine"} | self.machine(name)
            self.words.tests.append(f"in({name}.{self.random.choice(self.state_names)})")
        return {"machines": machines}

    def machine(self, name):
        states = self.tree(f"{name}_s", 2)
        self.state_names = descendants(states)
        self.targets = {"outputs": {}, "set": {}}
        self.declare(name)
        own_tests = [f"in({self.random.choice(self.state_names)})"]
        if name == "m":
            own_tests.append(f"state == {self.random.choice(leaves(states))}")
        self.words.tests += own_tests
        for state in states.values():
            self.fill(state)
        machine = {"states": states} | self.options(name, states)
        del self.words.tests[-len(own_tests) :]
        self.show(name)
        return machine

    def options(self, name, states):
        options = {}
        if self.chance(0.4):
            options["initial"] = self.random.choice(list(states))
        if self.chance(0.3):
            options["transitions"] = [self.transition() | {"when": self.words.condition()}]
        if self.chance(0.3):
            options["set"] = self.assignments("set", 0.7)
        if self.chance(0.2):
            options["power_on"] = self.random.choice(leaves(states))
        if self.chance(0.2):
            options["attributes"] = self.random.choice(ATTRIBUTES)
        if self.chance(0.4):
            options["encoding"] = self.random.choice(SCHEMES)
        elif self.chance(0.3):
            names = leaves(states)
            options["encoding"] = dict(zip(names, self.random.sample(range(2, 10), len(names))))
        if self.chance(0.2):
            recovery = {"state": self.random.choice(leaves(states)), "error": f"{name}_fault"}
            options["safe"] = self.random.choice([True, recovery])
        return options

    def tree(self, prefix, depth):
        states = {f"{prefix}{number}": {} for number in range(self.random.randint(2, 2 + (depth == 2)))}
        for name in states:
            if depth > 1 and self.chance(0.25):
                states[name]["states"] = self.tree(name, depth - 1)
        return states

    def shape(self, name, key):
        """The keys that every kind of signal has. The signal becomes a target under `key`."""
        if self.chance(0.15):
            self.targets[key][name] = None
            return {"symbols": [f"{name}_{mode}" for mode in MODES]}
        width = self.random.randint(1, 4)
        is_signed = width > 1 and self.chance(0.2)
        self.targets[key][name] = width - is_signed
        shape = {"width": self.words.constant(width, is_fixed=True)}
        return shape | {"signed": True} if is_signed else shape

    def literal(self, name):
        width = (self.targets["outputs"] | self.targets["set"])[name]
        if width is None:
            return f"{name}_{self.random.choice(MODES)}"
        return self.words.constant(self.random.randrange(1 << width), is_fixed=True)

    def stored(self, name, key):
        signal = self.shape(name, key)
        if self.chance(0.6):
            signal["initial"] = self.literal(name)
        if "initial" in signal and self.chance(0.3):
            signal["reset"] = self.random.choice([False, "ignored"])
        elif self.chance(0.2):
            signal["power_on"] = self.literal(name)
        if self.chance(0.15):
            signal["attributes"] = self.random.choice(ATTRIBUTES)
        return signal

    def make_readable(self, name, signal):
        if "symbols" in signal:
            self.words.tests.append(f"{name} == {self.random.choice(signal['symbols'])}")
        elif "signed" in signal:
            self.words.numbers.append(name)
        else:
            self.words.unsigned.append(name)

    def declare_array(self, name):
        array = self.stored(name, "set") | {"depth": self.random.choice([1, 2, 3, 5, 6, 8, 9])}
        if "power_on" not in array and self.chance(0.3):
            array |= {"reset": False, "initial": self.literal(name)}
        if self.chance(0.3):
            array["initial"] = [self.literal(name) for _ in range(array["depth"])]
        self.registers[name] = self.arrays[name] = array
        symbols = array.get("symbols")
        word = f"{name}[{{}}]"
        self.words.entries += [f"({word} == {symbols[1]})" if symbols else word, f"len({name})"]

    def declare(self, machine):
        if self.chance(0.35):
            self.declare_array(f"{machine}_a")
        if self.chance(0.7):
            self.registers[f"{machine}_r"] = self.stored(f"{machine}_r", "set")
            self.make_readable(f"{machine}_r", self.registers[f"{machine}_r"])
        for suffix, kind in (("h", "hold"), ("f", "registered")):
            if self.chance(0.5):
                name = f"{machine}_{suffix}"
                self.outputs[name] = self.stored(name, "outputs") | {kind: True}
                self.make_readable(name, self.outputs[name])
        if self.chance(0.4):
            self.declare_define(f"{machine}_d")
        for name, table in ((f"{machine}_y", self.outputs), (f"{machine}_w", self.wires)):
            if table is self.outputs or self.chance(0.3):
                table[name] = self.shape(name, "outputs")
                if self.chance(0.5):
                    table[name]["default"] = self.value(name)

    def declare_define(self, name):
        signal = self.shape(name, "set")
        self.defines[name] = signal | {"value": self.value(name)}
        del self.targets["set"][name]
        self.make_readable(name, signal)

    def show(self, machine):
        """Inner signals reach an output, so that a fault in one can be seen."""
        for name, table in ((f"{machine}_r", self.registers), (f"{machine}_w", self.wires)):
            if name in table:
                self.outputs[f"{name}_shown"] = {"width": 4, "default": name}

        if f"{machine}_a" in self.arrays:
            self.outputs[f"{machine}_a_shown"] = {"width": 4, "default": f"{machine}_a[c]"}

    def value(self, name):
        width = (self.targets["outputs"] | self.targets["set"])[name]
        if width is None:
            return self.literal(name)
        return self.words.value(width)

    def assignments(self, key, rate):
        found = {}
        for name, width in self.targets[key].items():
            if not self.chance(rate):
                continue
            if name in self.arrays:
                for _ in range(self.random.choice([1, 1, 2])):
                    part = "[2:1]" if width and width > 2 and self.chance(0.3) else ""
                    target = f"{name}[{self.words.index()}]{part}"
                    found[target] = self.words.value(1) if part else self.value(name)
            elif width and width > 2 and self.chance(0.3):
                part = self.random.choice(["[2:1]", "[c]", "[c +: 2]", "[0]"])
                found[name + part] = self.words.value(1)
            else:
                found[name] = self.value(name)
        return found

    def actions(self, rate):
        found = {key: self.assignments(key, rate) for key in ("outputs", "set")}
        return {key: assignments for key, assignments in found.items() if assignments}

    def transition(self):
        move = self.actions(0.25)
        if self.chance(0.25):
            waits = [self.words.constant(self.random.randint(1, 5)), *self.waits]
            move["after"] = self.random.choice(waits)
        if "after" not in move or self.chance(0.3):
            move["when"] = self.words.condition()
        if self.chance(0.15):
            move["description"] = "synthesis translate_off */ \\"
        if self.state_names and self.chance(0.85):
            move["to"] = self.random.choice(self.state_names)
        return move

    def fill(self, state):
        state |= self.actions(0.4)
        state["transitions"] = [self.transition() for _ in range(self.random.randint(1, 2))]
        if self.chance(0.15):
            state["transitions"].append({"when": "else", "to": self.random.choice(self.state_names)})
        if self.chance(0.1):
            state["description"] = 'Waits */ for "it" -- then moves'
        if self.chance(0.05):
            state["final"] = True
        for key in ("entry", "exit"):
            if self.chance(0.15):
                state[key] = self.actions(0.6)
        if "states" in state:
            state["initial"] = self.random.choice(list(state["states"]))
            for inner in state["states"].values():
                self.fill(inner)
