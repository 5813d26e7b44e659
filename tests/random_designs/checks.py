"""What the tests and the benchmark ask of each random design."""

from random import Random

from fsm2hdl.model.reference import model_of
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.proof.prove import prove_emitted

from ..support import compiled, design_of
from . import random_design

LANGUAGES = ("verilog", "sv", "vhdl", "amaranth")


def unproven_languages(seed, languages=LANGUAGES):
    """Builds without the self-check, so that the proof of the text stands alone."""
    hardware = compiled(design_of(random_design(seed)))
    return [
        language
        for language in languages
        if not prove_emitted(hardware, emit(hardware.module, language), language).proven
    ]


def outputs_on_random_inputs(seed, spelling):
    design, random = design_of(random_design(seed, spelling)), Random(seed)
    word = [
        tuple(random.randrange(len(port.symbols or ()) or 1 << port.width) for port in design.inputs)
        for _ in range(60)
    ]
    return [step.outputs for _, step in model_of(design).run(word)]
