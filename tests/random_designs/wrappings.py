"""The keys that any body may have: clock, reset, enable, header, port order, tests and properties."""

import json


def wrapped(random, design, name):
    design = {"format": 1, "name": name} | design
    if random.random() < 0.3:
        design |= {"description": "Made at random */ -- \\", "license": "Copyright 2026 Müller 北京\nMIT"}
    design |= _clocking(random, design)
    if random.random() < 0.3 and not _has_port_of_safety(design):
        design["port_order"] = _port_order(random, design)
    if random.random() < 0.3:
        design |= _claims(random, design)
    if random.random() < 0.25:
        design = with_lanes(random, design, random.choice([2, 3, 8]), has_length=random.random() < 0.5)
    elif "detector" in design and not design.keys() & {"encoding", "safe"} and random.random() < 0.5:
        design["circuit"] = "prefixes"
    if random.random() < 0.2:
        design["hide_x"] = True
    return design


def with_lanes(random, design, count, *, has_length, narrow_share=0.15):
    """Lanes would undo a synchronizer, so a design with one stays as it is."""
    text = json.dumps(design).lower()
    if '"synchronize"' in text or "async_reg" in text:
        return design
    design = design | {"lanes": {"count": count, "length": "symbols"} if has_length else count}
    design.pop("circuit", None)
    if "port_order" in design:
        others = [name for name in design["port_order"] if name != "symbols"]
        design["port_order"] = [*others, *["symbols"] * has_length]
    for kind in sorted(design.keys() & {"inputs", "outputs"}):
        design[kind] = dict(design[kind])
        for name, shape in design[kind].items():
            if not isinstance(shape, dict):
                shape = {"symbols" if isinstance(shape, list) else "width": shape}
            design[kind][name] = shape | {"lanes": random.random() >= narrow_share}
    return design


def _has_port_of_safety(design):
    return '"error"' in json.dumps(design)


def _clocking(random, design):
    keys = {}
    if random.random() < 0.3:
        keys["clock"] = random.choice(["clock", {"name": "clock"}])
        if "clock" in design:
            keys["clock"] = design["clock"] | {"name": "clock"}
    if random.random() < 0.3:
        keys["enable"] = random.choice(["step", {"name": "step"}])
    text = json.dumps(design)
    needs_reset = '"power_on"' in text or '"reset"' in text
    if random.random() < 0.15 and not needs_reset:
        keys["reset"] = "none"
    elif random.random() < 0.6:
        keys["reset"] = {
            "name": "restart",
            "active": random.choice(["high", "low"]),
            "async": random.random() < 0.4,
            "power_on": random.random() < 0.4,
        }
    return keys


def _port_order(random, design):
    clock = design.get("clock", "clk")
    names = [
        clock if isinstance(clock, str) else clock.get("name", "clk"),
        *design["inputs"],
        *design.get("outputs", ["accept"]),
    ]
    if design.get("reset") != "none":
        names.append("restart" if "reset" in design else "rst")
    if "enable" in design:
        names.append("step")
    return random.sample(names, len(names))


def _claims(random, design):
    """Claims that hold of any design, or that the generator's tests read without checking."""
    if "outputs" not in design:
        return {"tests": [{"name": "a word", "input": "ab", "accept": random.random() < 0.5}]}
    if "states" not in design:
        return {}
    output = next(iter(design["outputs"]))
    inputs = {name: "slow" if name == "mode" else 0 for name in design["inputs"]} | {"a": "010"}
    first = design.get("initial", next(iter(design["states"])))
    return {
        "tests": [{"input": inputs, "output": {output: "-"}}],
        "properties": [
            {"always": "rose(a) or fell(a) or stable(a)", "name": "a bit changes or stays"},
            {"reachable": first},
            {"returns_to": "a or not a"},
            {"assume": "past(a, 2) implies a"},
            {"whenever": "a", "then": "past(a)", "within": 1, "unless": "b"},
        ],
    }
