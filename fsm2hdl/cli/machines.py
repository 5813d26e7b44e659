"""Commands about the machine itself: `run`, `minimize`, `convert`, `equiv`, `query` and `draw`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import click

from ..model.errors import DesignError
from . import options as shared


@click.command(
    context_settings={"ignore_unknown_options": True},
    epilog=shared.examples(
        "fsm2hdl run detector.yaml 0110101",
        "fsm2hdl run adder.yaml a=1101 b=0110",
        "fsm2hdl run vending.yaml nickel,dime,dime",
    ),
)
@shared.one_design
@click.argument("word", metavar="INPUT", nargs=-1, required=True)
@shared.reporting
def run(path: str, parameters: Mapping[str, int], word: Sequence[str]) -> shared.Result:
    """Run the reference model and print each cycle."""
    from ..formats.yaml.sequences import parse_inputs
    from ..report.tables import cycle_table, printable, run_summary

    design = shared.open_design(path, parameters)
    facts = run_summary(design, parse_inputs(design.inputs, word))
    ending = (
        f"ends in {printable(facts['final_state'])}"
        + {None: "", True: ": accepted", False: ": rejected"}[facts["accept"]]
    )
    if facts["left_specification"] is not None:
        ending = (
            f"the run leaves the specification in cycle {facts['left_specification']}: "
            "its next state is unspecified"
        )
    return facts, f"{cycle_table(facts['cycles'])}\n{ending}", 0


@click.command(
    epilog=shared.examples(
        "fsm2hdl minimize table.yaml --explain", "fsm2hdl minimize hard.kiss2 --time-limit 60 -o small.kiss2"
    )
)
@shared.one_design
@click.option("-o", "--output", type=shared.FILE, help="Write the result as .yaml, .kiss2 or .dot.")
@click.option("--explain", is_flag=True, help="Show each step.")
@click.option(
    "--distinguish", nargs=2, metavar="STATE STATE", help="Show a shortest input that tells two states apart."
)
@click.option("--keep-unreachable", is_flag=True, help="Keep states that reset never leads to.")
@click.option("--flatten", is_flag=True, help="First turn registers and timers into states.")
@click.option(
    "--time-limit", type=click.FloatRange(0), metavar="SECONDS", help="Return the best machine found by then."
)
@shared.reporting
def minimize(
    path: str, parameters: Mapping[str, int], output: str | None, keep_unreachable: bool, **options: Any
) -> shared.Result:
    """Find the machine with the fewest states."""
    from ..flow.minimization import reduce_design

    kind, design = shared.writable_kind(output), shared.open_design(path, parameters)
    result, flat = reduce_design(
        design, keep_unreachable=keep_unreachable, flat=options["flatten"], seconds=options["time_limit"]
    )
    facts: dict[str, Any] = {"name": design.name, **result.to_json()}
    claim = "the minimum" if result.exact else f"not proven minimal; at least {result.lower_bound}"
    if not result.design.is_explicit:
        claim = "control states; registers and timers are kept"
    text = (
        f"{result.states_before} state{'s' * (result.states_before > 1)} -> {result.states_after} ({claim})"
    )
    if options["explain"] or options["distinguish"]:
        from ..report.explanation import explanation, explanation_text, separation

        steps = (
            explanation(design, result, flat, keep_unreachable=keep_unreachable) if options["explain"] else {}
        )
        if options["distinguish"]:
            steps["distinguishing"] = separation(result.source, *options["distinguish"])
        facts["explanation"], text = steps, f"{explanation_text(steps)}\n\n{text}"
    if output is None:
        return facts, text, 0
    from ..formats.convert import WRITERS

    written, shown, _ = shared.deliver(
        WRITERS[kind or "yaml"](result.design._replace(properties=())), output, facts
    )
    return written, shown or text, 0


@click.command(
    epilog=shared.examples(
        "fsm2hdl convert mealy.yaml --to moore", "fsm2hdl convert learned.dot --to yaml -o learned.yaml"
    )
)
@shared.one_design
@click.option(
    "--to",
    "form",
    required=True,
    type=click.Choice(["mealy", "moore", "acceptor", "dfa", "regex", "yaml", "kiss2", "dot"]),
)
@click.option("-o", "--output", type=shared.FILE, help="Write to a file; its extension picks the format.")
@click.option("--early", is_flag=True, help="With --to mealy: give each Moore output one cycle sooner.")
@shared.reporting
def convert(
    path: str, parameters: Mapping[str, int], form: str, output: str | None, early: bool
) -> shared.Result:
    """Rewrite a design in another form."""
    from ..formats.convert import convert

    if early and form != "mealy":
        raise DesignError("--early goes with --to mealy")
    design = shared.open_design(path, parameters)
    return shared.deliver(
        convert(design, form, kind=shared.writable_kind(output), early=early),
        output,
        {"name": design.name, "form": form},
    )


@click.command(epilog=shared.examples("fsm2hdl equiv table.yaml regex.yaml"))
@click.argument("a", type=shared.FILE)
@click.argument("b", type=shared.FILE)
@shared.reporting
def equiv(a: str, b: str) -> shared.Result:
    """Check that B behaves like A wherever A is specified."""
    from ..report.results import comparison_json, comparison_text
    from ..verify.proof.equivalence import compare

    first, second = shared.open_design(a, {}), shared.open_design(b, {})
    facts = comparison_json(first, second, compare(first, second))
    return facts, comparison_text(facts), int(not facts["implements"])


@click.command(
    epilog=shared.examples(
        "fsm2hdl query vending.yaml --path empty fifteen",
        "fsm2hdl query regex.yaml --empty --finite",
        "fsm2hdl query regex.yaml --pump 0110110",
    )
)
@shared.one_design
@click.option(
    "--path", "ends", nargs=2, metavar="FROM TO", help="The shortest input from one state to another."
)
@click.option("--empty", is_flag=True, help="Is the language empty?")
@click.option("--finite", is_flag=True, help="Is the language finite?")
@click.option(
    "--inside", metavar="OTHER", type=shared.FILE, help="Does OTHER accept every word that this accepts?"
)
@click.option("--pump", metavar="WORD", help="The loop in an accepted word that can be repeated.")
@shared.reporting
def query(path: str, parameters: Mapping[str, int], **asked: Any) -> shared.Result:
    """Ask about paths and about the language."""
    from ..automata.languages import questions as language
    from ..formats.yaml.sequences import parse_inputs
    from ..report.tables import printable, spelled, word_text

    if not any(value not in (None, False) for value in asked.values()):
        raise DesignError("ask something: --path, --empty, --finite, --inside or --pump")
    design = shared.open_design(path, parameters)
    facts: dict[str, Any] = {}
    lines = []

    def record(key: str, word: Sequence[tuple[int, ...]] | None, found: str, missing: str) -> bool:
        facts[key] = None if word is None else spelled(design.inputs, word)
        lines.append(missing if word is None else f"{found}: {word_text(facts[key])}")
        return word is None

    failed = False
    if asked["ends"]:
        failed = record(
            "path", language.state_path(design, *asked["ends"]), "shortest input", "no input leads there"
        )
    if asked["empty"]:
        facts["empty"] = record(
            "shortest_word",
            language.shortest_word(design),
            "not empty; a shortest word",
            "the language is empty",
        )
    if asked["finite"]:
        facts["finite"] = language.is_finite(design)
        lines.append(f"the language is {'finite' if facts['finite'] else 'infinite'}")
    if asked["inside"]:
        outside = language.word_outside(design, shared.open_design(asked["inside"], {}))
        facts["inside"] = record(
            "word_outside", outside, "not inside; a shortest word outside", f"inside {asked['inside']}"
        )
        failed |= not facts["inside"]
    if asked["pump"] is not None:
        prefix, loop, suffix, state = language.pump(design, parse_inputs(design.inputs, [asked["pump"]]))
        facts["pump"] = {
            key: spelled(design.inputs, part)
            for key, part in (("prefix", prefix), ("loop", loop), ("suffix", suffix))
        }
        lines += [f"{key}: {word_text(part)}" for key, part in facts["pump"].items()] + [
            f"the loop starts and ends in {printable(state)}"
        ]
    return facts, "\n".join(lines), int(failed)


@click.command(
    epilog=shared.examples(
        "fsm2hdl draw traffic.yaml -o traffic.svg", "fsm2hdl draw traffic.yaml --format mermaid"
    )
)
@shared.one_design
@click.option(
    "-o", "--output", type=shared.FILE, help="Write to a .svg, .dot or .mmd file. [default: standard output]"
)
@click.option(
    "--format", "form", type=click.Choice(["svg", "dot", "mermaid"]), help="[default: by extension, else svg]"
)
@click.option("--minimized", is_flag=True, help="Draw the minimal machine.")
@shared.reporting
def draw(
    path: str, parameters: Mapping[str, int], output: str | None, form: str | None, minimized: bool
) -> shared.Result:
    """Draw the state diagram."""
    from ..flow.minimization import reduce_design
    from ..report.diagram import FORMATS, draw

    form = form or ("svg" if output in (None, "-") else FORMATS.get(os.path.splitext(str(output))[1].lower()))
    if form is None:
        raise DesignError(
            f"cannot tell what to draw to {output}; end its name with .svg, .dot or .mmd, or give --format"
        )
    design = shared.open_design(path, parameters)
    return shared.deliver(
        draw(reduce_design(design).result.design if minimized else design, form),
        output,
        {"name": design.name, "format": form},
    )
