"""Seeded pairs of machines with a counter and a flag, as Verilog, as a design file, and by brute force."""

from itertools import product
from random import Random

STATES = {"p": ["PA", "PB", "PC", "PD"], "q": ["QA", "QB", "QC"]}
# Each as Verilog, and as a function of the inputs and the state.
GUARDS = {
    "a": lambda now: now["a"],
    "!b": lambda now: not now["b"],
    "a && flag": lambda now: now["a"] and now["flag"],
    "!flag": lambda now: not now["flag"],
    "n == 3": lambda now: now["n"] == 3,
    "b && n > 4": lambda now: now["b"] and now["n"] > 4,
    "p == PC": lambda now: now["p"] == "PC",
    "q == QB": lambda now: now["q"] == "QB",
}
# The one machine that assigns each register, and what it may assign.
EFFECTS = {
    "p": ("n", {"0": lambda now: 0, "n + 1": lambda now: now["n"] + 1, "n + 2": lambda now: now["n"] + 2})
}
EFFECTS["q"] = ("flag", {"0": lambda now: 0, "1": lambda now: 1, "b": lambda now: now["b"]})


def random_machines(seed):
    """For each state, its transitions: a guard, a target and a value for its machine's register."""
    random, arms = Random(seed), {}
    for machine, states in STATES.items():
        guards = [guard for guard in GUARDS if not guard.startswith(f"{machine} ==")]
        for number, state in enumerate(states):
            targets = [states[(number + 1) % len(states)], *random.sample(states, random.randrange(2))]
            targets = [target for target in dict.fromkeys(targets) if target != state]
            chosen = [random.choice(["a", guard, guard]) for guard in random.sample(guards, len(targets))]
            if len(set(chosen)) < len(chosen):
                chosen[1] = "!b"
            arms[state] = [
                (g, target, random.choice(list(EFFECTS[machine][1]))) for g, target in zip(chosen, targets)
            ]
    return arms


def as_verilog(arms):
    lines = ["module pair(input clk, rst, a, b, output y);", "reg [1:0] p, q; reg [2:0] n; reg flag;"]
    lines += [
        f"localparam {state} = {code};" for states in STATES.values() for code, state in enumerate(states)
    ]
    for machine, states in STATES.items():
        register = EFFECTS[machine][0]
        lines.append(f"always @(posedge clk) if (rst) begin {machine} <= {states[0]}; {register} <= 0; end")
        lines.append(f"else case ({machine})")
        for state in states:
            steps = [
                f"if ({g}) begin {machine} <= {to}; {register} <= {value}; end"
                for g, to, value in arms[state]
            ]
            lines += [f"{state}:", "\nelse ".join(steps)]
        lines.append("endcase")
    return "\n".join([*lines, "assign y = p == PB;", "endmodule", ""])


def as_design(arms):
    def transition(machine, guard, target, value):
        guard = guard.replace("p == PC", "in(p.PC)").replace("q == QB", "in(q.QB)")
        return {"when": guard, "to": target, "set": {EFFECTS[machine][0]: value}}

    machines = {
        machine: {
            "states": {
                state: {"transitions": [transition(machine, *arm) for arm in arms[state]]} for state in states
            }
        }
        for machine, states in STATES.items()
    }
    outputs = {"y": {"width": 1, "default": "in(p.PB)"}}
    return {
        "inputs": {"a": 1, "b": 1},
        "outputs": outputs,
        "registers": {"n": 3, "flag": 1},
        "machines": machines,
    }


def _steps(arms, state):
    """For each input, the next state and the transitions that fire."""
    for a, b in product((0, 1), repeat=2):
        now = dict(zip(("p", "q", "n", "flag"), state), a=a, b=b)
        after, fired = dict(now), set()
        for machine, (register, values) in EFFECTS.items():
            for guard, target, value in arms[now[machine]]:
                if GUARDS[guard](now):
                    after |= {machine: target, register: values[value](now) % 8}
                    fired.add((now[machine], target))
                    break
        yield (after["p"], after["q"], after["n"], after["flag"]), fired


def _reached(arms, start):
    states = [start]
    for state in states:
        states += {after for after, _ in _steps(arms, state)}.difference(states)
    return states


def by_brute_force(arms):
    """Each finding as its rule, its state and its target."""
    states = _reached(arms, ("PA", "QA", 0, 0))
    seen = {name for state in states for name in state[:2]}
    fired = {way for state in states for _, ways in _steps(arms, state) for way in ways}
    found = {("unreachable-state", name, None) for name in arms if name not in seen}
    found |= {
        ("dead-transition", name, to) for name in seen for _, to, _ in arms[name] if (name, to) not in fired
    }
    for state in states:
        future = _reached(arms, state)
        found |= {
            ("deadlock", state[n], None) for n in (0, 1) if all(later[n] == state[n] for later in future)
        }
    return found
