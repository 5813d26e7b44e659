"""Programs and design files that were written for a release keep working."""

import json

import pytest

from fsm2hdl.model.examples import failed_examples
from fsm2hdl.verify.proof.equivalence import compare

from ..support import ROOT, assert_proven, compiled, design_of, own
from .surface import surface

RELEASES = ROOT / "tests/releases"


@pytest.mark.parametrize("release", ["b1ced08", "93948d5"])
def test_the_public_surface_still_stands(release):
    released, present = json.loads((RELEASES / f"{release}.json").read_text()), surface(RELEASES / release)
    for part, names in released.items():
        assert len(names) > 50
        assert set(names) - set(present[part]) == set()


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.yaml")), ids=lambda p: f"{p.parent.name}-{p.stem}")
def test_a_released_design_passes_its_tests_and_is_proven(path):
    design = design_of(path)
    assert design.examples
    assert failed_examples(design) == []
    assert_proven(compiled(design))


@pytest.mark.parametrize("path", own(sorted(RELEASES.glob("b1ced08/*.yaml"))))
def test_the_releases_agree_on_their_common_designs(path):
    assert compare(design_of(path), design_of(RELEASES / "93948d5" / path.name)).verdict == "equivalent"
