"""One seeded generator of design files, which uses every key of the schema and every operator.

A seed fixes what a design does. A second number, the spelling, fixes only how it is written: which
literals get a name, and which terms move into a `define`. Spelling 0 names nothing.
"""

from random import Random

from .bodies import BODIES, flat_design
from .controllers import ControllerMaker
from .wrappings import wrapped


def random_design(seed, spelling=1):
    """The dict that a design file would hold."""
    random = Random(seed)
    if seed % 5 < 3:
        design = ControllerMaker(random, spelling).design()
    else:
        design = flat_design(random, list(BODIES)[(seed // 5 * 2 + seed % 5) % len(BODIES)])
    return wrapped(random, design, f"random_{seed}")
