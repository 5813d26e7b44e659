"""What a module's text says: which inputs reach an output within a cycle, and what it stores."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..model.evaluate import evaluator
from ..model.expr import RESET, Expr, keys_read
from .tree import Assign, FlipFlops, Keep, Module, Submodule, base, expressions_read, statements


def inputs_followed(module: Module) -> dict[str, frozenset[str]]:
    """For each output. Whatever a block assigns follows all that the block reads."""
    pins, feeds = {pin.name for pin in module.pins}, dict[str, set[str]]()
    reset = module.clocking.reset.name if module.clocking.reset else ""

    def note(target: Expr, read: Iterable[Expr]) -> None:
        names = (reset if key == RESET else str(key) for key in keys_read(read))
        feeds.setdefault(base(target), set()).update(names)

    for item in module.logic:
        if isinstance(item, Submodule):
            for output, inputs in inputs_followed(item.module).items():
                note(item.links[output], (item.links[name] for name in inputs))
            continue
        read = set(expressions_read([item]))
        for target in {inner.target for inner in statements([item]) if isinstance(inner, Assign | Keep)}:
            note(target, read)

    def reached(output: str) -> frozenset[str]:
        found = {output}
        pending = [output]
        while pending:
            new = feeds.get(pending.pop(), set()) - found
            found |= new
            pending += new
        return frozenset(found & pins)

    return {output.name: reached(output.name) for output in module.outputs}


def banks_in_modules(module: Module, prefix: str = "") -> Iterator[tuple[str, FlipFlops, Module]]:
    for bank in module.flip_flops:
        yield prefix + bank.q.name, bank, module
    for item in module.submodules:
        yield from banks_in_modules(item.module, f"{prefix}{item.label}.")


def banks_of(module: Module) -> list[tuple[str, FlipFlops]]:
    """Each group of flip-flops with its name, which is `label.name` inside a submodule."""
    return [(name, bank) for name, bank, _ in banks_in_modules(module)]


def states_power_on_values(module: Module) -> bool:
    """Whether some register that reset loads has a power-on value too."""
    return any(bank.is_reset and owner.start_of(bank) for _, bank, owner in banks_in_modules(module))


def fixed_start_of(module: Module, bank: FlipFlops) -> int:
    """What a searched circuit must act as if the register held at power-on."""
    start = module.start_of(bank)
    if start is None and bank.is_state:
        start = bank.initial
    return evaluator(start)({}) if start else 0


def register_bits(module: Module) -> list[tuple[str, int]]:
    """A flip-flop's meaning refers to these by number."""
    return [(name, bit) for name, bank in banks_of(module) for bit in range(bank.q.width)]
