"""`build --optimize` on a whole hierarchy.

Each module keeps its place and its ports, and gives its logic to cores. Those are proven against its text,
and searched side by side. Synthesis optimizes across the modules' boundaries, though, so a smaller part can
make a larger whole. So the whole is measured without each module's cores, and those that do not pay go.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ..hdl.elaborate import Elaborated
from ..model.errors import DesignError, ToolError
from ..model.shell import Shell
from ..rtl.planning import Choices
from ..rtl.tree import Module
from ..search.goal import Goal
from ..shell.module_text import ModuleText
from ..shell.pieces import Pieces
from ..shell.verilog import VerilogShell
from ..synth.targets import TARGETS
from ..synth.whole import Size, Speed, Whole, harness_for, size_of, speed_of
from ..tools.progress import progress, warn, with_bar
from ..verify.proof.foreign import without_case_promises
from ..verify.surroundings import STEPS, Assumption, Surroundings
from .replacement import joined_sources
from .verilog_parts import edited_shell
from .whole_parts import Cut, Searched, cut_unit, search_part
from .whole_plan import Plan, Unit

# A loss of Fmax that the user hears of, and the rounds in which `speed` takes on the next critical modules.
NOTABLE_LOSS, SPEED_ROUNDS = 0.1, 3

Result = TypeVar("Result")


class Replacement(NamedTuple):
    shell: Shell
    cores: Sequence[Module]


class Shrunk(NamedTuple):
    """`facts` are what `report.json` says under `whole`."""

    replacement: Replacement
    facts: dict[str, Any]


def _size_unless_crashing(whole: Whole, target: str) -> Size | None:
    try:
        return size_of(whole, target)
    except ToolError:
        return None


def surroundings_of(whole: Whole, assumptions: Sequence[Assumption] = ()) -> Surroundings:
    """As a simulator reads the design, so that no fact rests on what synthesis may take for granted."""
    whole = whole._replace(text=without_case_promises(whole.text))
    (gates,) = whole.run([f"hierarchy -top {whole.top}", *STEPS], ["gates.json"])
    return Surroundings(gates, whole.top, assumptions)


class Shrinker:
    def __init__(self, design: Elaborated, choices: Choices, goal: Goal, executor: Executor | None) -> None:
        self.design, self.choices, self.goal, self.executor = design, choices, goal, executor
        self.sources = design.parsed.sources._replace(top=design.name)
        self.plan, self.original = Plan(design), Whole.of(self.sources)
        self.cuts: dict[str, Cut] = {}
        self.searched: dict[str, list[Searched]] = {}
        self.reasons: dict[str, str] = {}
        self._units: dict[str, Unit] = {}
        nets = [self.plan.equations.nets[name] for name in self.plan.equations.ports]
        inputs, outputs = (
            {net.name: net.width for net in nets if net.role == role} for role in ("input", "output")
        )
        self._harness = harness_for(design.name, inputs, outputs, self.plan.clocks)

    def _each(self, label: str, function: Callable[[Any], Result], jobs: Sequence[Any]) -> list[Result]:
        progress(f"{self.design.name}: {label}")
        results = self.executor.map(function, jobs) if self.executor else map(function, jobs)
        return list(with_bar(label, results, len(jobs)))

    def _plan_units(self) -> None:
        progress(
            f"{self.design.name}: finding the inputs that are tied off, and the outputs that nothing reads"
        )
        self._surroundings = surroundings_of(self.original)
        units, mixed = self.plan.units(self._surroundings)
        self._units = {unit.sources.top or "": unit for unit in units}
        self.reasons |= dict.fromkeys(mixed, "its instances have different parameters")

    def _search(self, modules: Collection[str]) -> None:
        """A small module that its parent could not take in after all is searched alone."""
        pending, cuts = [self._units[name] for name in modules], list[Cut]()
        while pending:
            cuts += (fresh := self._each(f"cutting {len(pending)} modules into parts", cut_unit, pending))
            pending = []
            for variant in self.plan.variants:
                is_left = (
                    any(variant.module in cut.staying for cut in fresh) and variant.module not in self._units
                )
                if is_left and self.plan.is_worth_a_search(variant):
                    pending.append(
                        self._units.setdefault(
                            variant.module, self.plan.unit(variant, self._surroundings, [])
                        )
                    )
        self.reasons |= {cut.module: cut.failure for cut in cuts if cut.failure}
        parts = sorted((part for cut in cuts for part in cut.parts), key=lambda part: -len(part.text))
        search = partial(search_part, choices=self.choices, goal=self.goal)
        results = dict(zip(parts, self._each(f"searching {len(parts)} parts", search, parts)))
        for cut in (cut for cut in cuts if cut.parts):
            own = [results[part] for part in cut.parts]
            if failure := next((result for result in own if isinstance(result, str)), None):
                self.reasons[cut.module] = failure
            else:
                self.cuts[cut.module] = cut
                self.searched[cut.module] = [result for result in own if isinstance(result, Searched)]

    def _replacement(self, modules: Collection[str]) -> Replacement:
        cuts = [cut for name, cut in self.cuts.items() if name in modules]
        changes = [(cut.path, cut.edits) for cut in cuts]
        if cuts and self.design.name not in modules:  # The facts hold only at the top's present parameters.
            guards = VerilogShell(Pieces(ModuleText(self.design)), [], "verilog", is_specialized=True)
            changes.append((guards.text.source.name, guards.edits()))
        shell = edited_shell(self.design, changes, next(filter(None, (cut.timescale for cut in cuts)), None))
        return Replacement(shell, [result.module for cut in cuts for result in self.searched[cut.module]])

    def _whole(self, replacement: Replacement) -> Whole:
        return Whole.of(joined_sources(*replacement, self.sources))

    def _sizes(self, label: str, replacements: Sequence[Replacement]) -> list[Size | None]:
        return self._each(
            label,
            partial(_size_unless_crashing, target=self.goal.target),
            list(map(self._whole, replacements)),
        )

    def _speeds(self, replacements: Sequence[Replacement]) -> list[Speed | None]:
        if not TARGETS[self.goal.target].placer or not self.plan.clocks:
            return [None] * len(replacements)
        measure = partial(speed_of, target=self.goal.target, harness=self._harness)
        return self._each("placing and routing", measure, list(map(self._whole, replacements)))

    def _unfounded(self, modules: Collection[str]) -> list[str]:
        """Those whose cores assume something that the design with all of them in it does not bear out.

        The readable cores stand in. The searched ones equal them, but their gates can hide a constant.
        """
        assumptions = [own for name in modules for own in self.cuts[name].assumptions]
        if not assumptions:
            return []
        readable = [result.readable for name in sorted(modules) for result in self.searched[name]]
        replacement = self._replacement(modules)._replace(cores=readable)
        joined = surroundings_of(self._whole(replacement), assumptions)
        return [name for name in modules if not all(map(joined.bears_out, self.cuts[name].assumptions))]

    def _proven_choice(self, choose: Callable[[], frozenset[str]]) -> frozenset[str]:
        chosen = choose()
        while unfounded := self._unfounded(chosen):
            for name in unfounded:
                self.reasons[name] = "what its parts take from their surroundings could not be proven"
                del self.cuts[name], self.searched[name]
            chosen = choose()
        return chosen

    def _smallest(self) -> frozenset[str]:
        """The modules to replace."""
        every = frozenset(self.cuts)
        sizes: dict[frozenset[str], Size] = {}

        def measure(choices: Sequence[frozenset[str]]) -> None:
            if not (fresh := [own for own in dict.fromkeys(choices) if own not in sizes]):
                return
            results = self._sizes(
                f"measuring the whole in {len(fresh)} ways", list(map(self._replacement, fresh))
            )
            sizes.update((own, size) for own, size in zip(fresh, results) if size)

        measure([frozenset(), every, *(every - {name} for name in sorted(every))])
        if frozenset() not in sizes:
            size_of(self.original, self.goal.target)  # For its error.
        before = sizes[frozenset()]
        if every in sizes:
            useless = {name for name in every if sizes.get(every - {name}, sizes[every]) <= sizes[every]}
            measure([every - useless])
        fitting = [
            own for own, size in sizes.items() if size.blocks <= before.blocks and size.cells <= before.cells
        ]
        return min(fitting, key=lambda own: (sizes[own].cells, len(own)))

    def _modules_on(self, speed: Speed) -> list[str]:
        paths = {path: name for name, unit in self._units.items() for path in unit.paths}
        nets = [net.removeprefix("dut.") for net in speed.nets if net.startswith("dut.")] or [""]
        owners = (
            max((path for path in paths if net.startswith(path)), key=len, default=None) for net in nets
        )
        return list(dict.fromkeys(paths[owner] for owner in owners if owner is not None))

    def _fastest(self) -> frozenset[str]:
        """Each round searches the modules on the critical path of the best whole so far."""
        best: frozenset[str] = frozenset()
        (speed,) = self._speeds([self._replacement(best)])
        if speed is None:
            raise DesignError(
                f"{self.design.name} cannot be placed and routed on {self.goal.target}, so it has no Fmax"
            )
        latest, tried = speed, set[str]()
        for _ in range(SPEED_ROUNDS):
            fresh = [
                name for name in self._modules_on(latest) if name not in tried and name not in self.reasons
            ]
            if not fresh:
                break
            tried.update(fresh)
            self._search([name for name in fresh if name not in self.cuts])
            found = [name for name in fresh if name in self.cuts]
            choices = list(
                dict.fromkeys([frozenset(self.cuts), best.union(found), *(best | {name} for name in found)])
            )
            speeds = self._speeds(list(map(self._replacement, choices)))
            latest = speeds[0] or latest
            for choice, own in zip(choices, speeds):
                if own and own.mhz > speed.mhz:
                    best, speed, latest = choice, own, own
        return best

    def shrunk(self, rival: Replacement | None = None, *, searches: bool = True) -> Shrunk:
        """`rival` was found in another way. Without `searches`, it competes only with the original."""
        if searches:
            self._plan_units()
        if self.goal.aim == "area":
            self._search(list(self._units))
            kept = self._proven_choice(self._smallest)
        else:
            kept = self._proven_choice(self._fastest) if searches else frozenset()
        options = [self._replacement(()), self._replacement(kept), *filter(None, [rival])]
        sizes = self._sizes("measuring the result", options)
        chosen = 1
        if self.goal.aim == "area":
            if rival and sizes[2] and sizes[1] and sizes[2] < sizes[1]:
                chosen = 2
            speeds = dict(zip((0, chosen), self._speeds([options[0], options[chosen]])))
        else:
            speeds = dict(enumerate(self._speeds(options)))
            chosen = max(range(1, len(options)), key=lambda number: (speeds[number] or Speed(0, ())).mhz)
        facts: dict[str, Any] = {
            "aim": self.goal.aim,
            "target": self.goal.target,
            "modules": self._rows(kept if chosen == 1 else ()),
        }
        for key, number in (("before", 0), ("after", chosen)):
            size, speed = sizes[number], speeds[number]
            facts[key] = {
                "cells": size and size.cells,
                "blocks": size and size.blocks,
                "fmax_mhz": speed and speed.mhz,
            }
        old, new = speeds[0], speeds[chosen]
        if old and new and new.mhz < (1 - NOTABLE_LOSS) * old.mhz:
            warn(
                f"{self.design.name}: warning: its Fmax fell by more than a tenth, "
                f"from {old.mhz} to {new.mhz} MHz"
            )
        return Shrunk(options[chosen], facts | {"searched_as_one": chosen == 2})

    def _rows(self, kept: Collection[str]) -> list[dict[str, Any]]:
        rows = []
        for name in dict.fromkeys([*self._units, *self.reasons]):
            results = self.searched.get(name, [])
            reason = self.reasons.get(
                name, "the whole did not gain" if results else "it is not on a critical path"
            )
            before, after = (
                sum(getattr(own, key) for own in results) if results else None for key in ("before", "after")
            )
            absorbed = set(self._units[name].absorbed).difference(self.cuts[name].staying) if results else ()
            rows.append(
                {
                    "module": name,
                    "with": sorted(absorbed),
                    "parts": len(results),
                    "cells_before": before,
                    "cells_after": after if name in kept else before,
                    "replaced": name in kept,
                    "reason": None if name in kept else reason,
                }
            )
        return rows
