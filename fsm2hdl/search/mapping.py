"""Starting points for a controller: its readable circuit as Yosys and ABC map it, with the facts about it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..logic.netlist import (
    FIRST_INPUT,
    HIGH,
    INVERSE,
    LOW,
    MAJORITY,
    ODD,
    Cube,
    Facts,
    Flop,
    Formula,
    Gate,
    Meaning,
    Netlist,
    Restart,
    Role,
    Witness,
)
from ..model.bits import set_bits
from ..model.errors import ToolError
from ..model.evaluate import evaluator
from ..model.expr import Const
from ..rtl.emit import emit
from ..rtl.names import Names
from ..rtl.paths import banks_in_modules, banks_of, fixed_start_of
from ..rtl.tree import Module, Submodule
from ..synth.targets import TARGETS, Target
from ..tools.process import scratch
from ..tools.yosys import yosys
from ..verify.proof.arrays import with_arrays_as_wires
from .candidate import Candidate, wiring_of
from .facts import find_facts
from .goal import Goal
from .rules import Rules

NO_CHAINS = 10**6
# The shortest adder and the shortest comparison that go on a carry chain, in each starting point.
SHORTEST_CHAINS = {
    "area": ((6, NO_CHAINS), (NO_CHAINS, NO_CHAINS)),
    "speed": ((8, 12), (8, NO_CHAINS), (NO_CHAINS, NO_CHAINS)),
}
SCRIPTS = {
    "area": "strash; dc2; dch; if -a -K {size}; mfs2 -a",
    "speed": "strash; dc2; if -g; strash; if -g; strash; dch; if -K {size}",
}
# Beyond this, finding the facts and annealing take too long to pay.
MOST_GATES = 3000


def controller_seeds(
    plan: int, module: Module, goal: Goal, rules: Rules, keeps_codes: bool
) -> list[Candidate]:
    if not (wiring := wiring_of(module, rules)):
        return []
    target, seeds = TARGETS[goal.target], list[Candidate]()
    facts: Facts | None = None
    for shortest in SHORTEST_CHAINS[goal.aim]:
        mapped = _mapped(_with_fixed_start(module) if rules.has_fixed_start else module, goal, shortest)
        reader = _Reader(module, mapped, target, rules, keeps_codes)
        netlist = reader.netlist()
        if len(netlist.gates) > MOST_GATES:
            break
        if facts is None:
            facts = _facts(module, netlist, rules)
        rows = [cube for table in facts for cube in table]
        netlist = netlist._replace(flops=[_with_rows(flop, rows) for flop in netlist.flops])
        netlist = _starting_at_zero(netlist, target, rules)
        has_chains = any(gate.role is Role.SUM for gate in netlist.gates)
        label = f"plan {plan}, {'with' if has_chains else 'no'} carry chains"
        witness = Witness(facts, reader.ties)
        if all(netlist != seed.netlist for seed in seeds):
            seeds.append(
                Candidate(label, plan, goal, netlist, wiring, list(map(len, facts)), witness=witness)
            )
        if not has_chains:
            break
    return seeds


def _with_fixed_start(module: Module) -> Module:
    """Yosys may take a flip-flop without a power-on value to hold its reset value from the start."""
    banks = []
    for bank in module.flip_flops:
        start = Const(fixed_start_of(module, bank), bank.q.width)
        banks.append(bank._replace(power_on=start) if bank.is_reset and start != bank.initial else bank)
    logic = [
        item._replace(module=_with_fixed_start(item.module)) if isinstance(item, Submodule) else item
        for item in module.logic
    ]
    return module._replace(flip_flops=banks, logic=logic)


def _facts(module: Module, netlist: Netlist, rules: Rules) -> Facts:
    """Over the module's register bits.

    An upset can put a safe machine anywhere, so nothing is known there.
    """
    banks = [bank for _, bank in banks_of(module)]
    if any(bank.keep for bank in banks):
        return []

    def renumbered(flops: int) -> int:
        return sum(1 << bit for n in set_bits(flops) if isinstance(bit := netlist.flops[n].meaning, int))

    machines = [number for number, bank in enumerate(banks) if bank.is_state]
    tables = find_facts(netlist, machines, from_power_on=rules.has_fixed_start)
    return [[Cube(*map(renumbered, cube)) for cube in table] for table in tables]


def _with_rows(flop: Flop, rows: Sequence[Cube]) -> Flop:
    assert isinstance(flop.meaning, int)
    return flop._replace(
        ones=sum((cube.ones >> flop.meaning & 1) << row for row, cube in enumerate(rows)),
        zeros=sum((cube.zeros >> flop.meaning & 1) << row for row, cube in enumerate(rows)),
    )


def _starting_at_zero(netlist: Netlist, target: Target, rules: Rules) -> Netlist:
    """Stores inverted each bit that would power on at 1.

    A bit without reset keeps its form. But an iCE40 powers on at 0, so there synthesis inverts it, and the
    search should see what that costs.
    """

    def is_turned(flop: Flop) -> bool:
        if flop.restart == Restart.NEVER:
            return target.shares_cells and not flop.protected
        return rules.has_fixed_start and not flop.frozen

    turned = [n for n, flop in enumerate(netlist.flops) if flop.power_on and is_turned(flop)]
    outputs = {netlist.first_flop + n: netlist.first_gate + place for place, n in enumerate(turned)}

    def moved(signal: int) -> int:
        return signal + len(turned) if signal >= netlist.first_gate else outputs.get(signal, signal)

    gates = [Gate((signal,), INVERSE) for signal in outputs]
    gates += (gate._replace(fanins=tuple(map(moved, gate.fanins))) for gate in netlist.gates)
    flops = [
        f._replace(data=moved(f.data), enable=moved(f.enable), clear=moved(f.clear)) for f in netlist.flops
    ]
    for n in turned:
        flop = flops[n]
        gates.append(Gate((flop.data,), INVERSE))
        data, meaning = netlist.first_gate + len(gates) - 1, Formula((flop.meaning,), INVERSE)
        flop = flop._replace(data=data, meaning=meaning, ones=flop.zeros, zeros=flop.ones)
        flops[n] = flop._replace(cleared_to=1 - flop.cleared_to, start=1 - flop.start, power_on=0)
    return netlist._replace(flops=flops, gates=gates, outputs=list(map(moved, netlist.outputs)))


def _mapped(module: Module, goal: Goal, shortest: tuple[int, int]) -> Mapping[str, Any]:
    target, names = TARGETS[goal.target], Names(module, "verilog")
    spelled = names | names.nested
    flops = ["$_DFFE_PP_", "$_DFFE_P??P_", "$_SDFFE_PP?P_" if target.clear_wins else "$_SDFFCE_PP?P_"]
    adders = f"techmap -map adders.v -D LOOK_AHEAD={int(goal.aim == 'speed')} -D SHORTEST_CHAIN="
    script = [
        "read_verilog design.v",
        f"hierarchy -top {names.module}",
        "proc -norom",
        "flatten -noscopeinfo",
        *(f"setattr -set keep 1 w:{spelled[name]}" for name, _ in banks_of(module)),
        *(f"setattr -set keep 1 w:{spelled[name]}[[]*" for name, bank in banks_of(module) if bank.q.depth),
        *("opt -nodffe -nosdff", "opt", "wreduce", "peepopt", "opt_clean", "opt -full -keepdc"),
        *("alumacc t:$add t:$sub", "maccmap", f"{adders}{shortest[0]}"),
        *("alumacc", "maccmap", f"{adders}{shortest[1]}"),
        *("techmap", "opt -fast -nodffe -nosdff"),
        "dfflegalize " + " ".join(f"-cell {kind} 01" for kind in flops),
        "opt_merge",
        # With the flip-flops selected, Yosys would map the logic of each enable on its own.
        f"abc -lut {target.lut_inputs} -script map.abc t:$_*DFF* %n",
        "setattr -mod -unset keep_hierarchy",
        "flatten -noscopeinfo",
        "opt_clean",
        "write_json mapped.json",
    ]
    files = {
        "design.v": emit(module, "verilog"),
        "adders.v": Path(__file__).with_name("adders.v").read_text(),
        "map.abc": SCRIPTS[goal.aim].format(size=target.lut_inputs) + "\n",
    }
    with scratch(files) as folder:
        yosys(script, folder).check("Yosys")
        return json.loads((folder / "mapped.json").read_text(errors="replace"), strict=False)["modules"][
            names.module
        ]


class _Reader:
    """Yosys's JSON as a netlist.

    `ties` has the register bits that Yosys found constant or equal to others.
    """

    def __init__(
        self, module: Module, mapped: Mapping[str, Any], target: Target, rules: Rules, keeps_codes: bool
    ) -> None:
        self.module, self.target, self.keeps_codes = module, target, keeps_codes
        self._stages = {stage for synchronizer in rules.synchronizers for stage in synchronizer.stages}
        self.ties: list[tuple[int, Meaning]] = []
        self._wires, self._gates = with_arrays_as_wires(mapped)["netnames"], list[Gate]()
        names = Names(module, "verilog")
        self._spelled = names | names.nested
        self._signals: dict[Any, int] = {"0": LOW, "1": HIGH}
        self._drivers = {
            net: cell
            for cell in mapped["cells"].values()
            for net in cell["connections"].get("Y") or cell["connections"]["Q"]
        }

    def _nets(self, name: str) -> list[Any]:
        return list(self._wires[self._spelled[name]]["bits"])

    def netlist(self) -> Netlist:
        inputs = [net for pin in self.module.pins[1:] for net in self._nets(pin.name)]
        stored = dict(self._stored())
        self._signals.update((net, signal) for signal, net in enumerate([*inputs, *stored], FIRST_INPUT))
        self._first_gate = FIRST_INPUT + len(inputs) + len(stored)
        flops = [self._connected(flop, self._drivers[net]) for net, flop in stored.items()]
        outputs = [self._signal(net) for output in self.module.outputs for net in self._nets(output.name)]
        return Netlist(len(inputs), flops, self._gates, outputs, self.target.clear_wins)

    def _stored(self) -> Iterator[tuple[Any, Flop]]:
        reset, origin, owners = self.module.clocking.reset, 0, dict[Any, int]()
        usual = Restart.POWER_ON
        if reset:
            usual = Restart.ASYNCHRONOUS if reset.asynchronous else Restart.SYNCHRONOUS
        for register, (name, bank, owner) in enumerate(banks_in_modules(self.module)):
            power_on = fixed_start_of(owner, bank)
            start = evaluator(bank.initial)({}) if bank.initial else 0
            restart = usual if bank.is_reset else Restart.NEVER
            is_kept = bank.keep or (bank.is_state and self.keeps_codes)
            for bit, net in enumerate(self._nets(name)):
                if net in owners or net in ("0", "1"):
                    self.ties.append((origin + bit, owners.get(net, Formula((), int(net == "1")))))
                elif net in self._drivers:
                    owners[net] = origin + bit
                    flop = Flop(LOW, HIGH, LOW, 0, start >> bit & 1, restart, origin + bit, register)
                    protected = bool(bank.attributes) or (name, bit) in self._stages
                    guarded = is_kept or protected
                    flop = flop._replace(power_on=power_on >> bit & 1, protected=protected)
                    yield net, flop._replace(frozen=guarded or not bank.is_reset, guarded=guarded)
            origin += bank.q.width

    def _connected(self, flop: Flop, cell: Mapping[str, Any]) -> Flop:
        pins = cell["connections"]
        flop = flop._replace(data=self._signal(pins["D"][0]), enable=self._signal(pins["E"][0]))
        if cleared := re.fullmatch(r"\$_SDFFC?E_PP([01])P_", cell["type"]):
            return flop._replace(clear=self._signal(pins["R"][0]), cleared_to=int(cleared[1]))
        return flop

    def _add(self, gate: Gate) -> int:
        self._gates.append(gate)
        return self._first_gate + len(self._gates) - 1

    def _signal(self, wanted: Any) -> int:
        """Depth first and without recursion, since chains of logic can be very long."""
        pending, entered = [wanted], set()
        while pending:
            if (net := pending[-1]) in self._signals:
                pending.pop()
                continue
            cell = self._drivers.get(net)
            if not cell or cell["type"] not in ("$lut", "chain"):
                raise ToolError("Yosys left a cell that the search does not know")
            pins = cell["connections"]
            feeds = [feed for port in ("A", "B", "CI") for feed in pins.get(port, ())]
            if missing := [feed for feed in feeds if feed not in self._signals]:
                if net in entered:
                    raise ToolError("Yosys left a loop through an adder")
                entered.add(net)
                pending += missing
            elif cell["type"] == "$lut":
                fanins = tuple(self._signals[feed] for feed in feeds)
                self._signals[net] = self._add(Gate(fanins, int(cell["parameters"]["LUT"], 2)))
            else:
                self._add_chain(pins)
        return self._signals[wanted]

    def _add_chain(self, pins: Mapping[str, Any]) -> None:
        carry = self._signals[pins["CI"][0]]
        chain = len({gate.chain for gate in self._gates if gate.role is Role.SUM})
        for position, (a, b, net) in enumerate(zip(pins["A"], pins["B"], pins["Y"])):
            # A 1 that is added to the lowest bit takes no cell if it comes in as the carry.
            operands = [self._signals[a], self._signals[b]]
            if carry == LOW and HIGH in operands:
                operands[operands.index(HIGH)], carry = LOW, HIGH
            fanins = (*operands, carry)
            self._signals[net] = self._add(Gate(fanins, ODD, Role.SUM, chain, position))
            carry = self._add(Gate(fanins, MAJORITY, Role.CARRY, chain, position))
