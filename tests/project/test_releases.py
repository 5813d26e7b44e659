"""Programs and design files that were written for a release keep working."""

import json

import pytest

from fsm2hdl.model.examples import failed_examples
from fsm2hdl.verify.proof.equivalence import compare

from ..support import ROOT, design_of, own
from .surface import surface

RELEASES = ROOT / "tests/releases"


def test_the_public_surface_of_b1ced08_still_stands():
    released, present = json.loads((RELEASES / "b1ced08.json").read_text()), surface(RELEASES / "b1ced08")
    for part, names in released.items():
        assert len(names) > 50
        assert set(names) - set(present[part]) == set()


@pytest.mark.parametrize("path", own(sorted(RELEASES.glob("*/*.yaml"))))
def test_a_released_design_opens_and_means_the_same(path):
    design = design_of(path)
    assert design.examples
    assert failed_examples(design) == []
    assert compare(design, design_of(ROOT / "designs" / path.name)).verdict == "equivalent"
