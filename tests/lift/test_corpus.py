"""The corpus's hand-written controllers import, with their state registers found unaided."""

import os

import pytest

from benchmarks.corpus import ENTITIES, SOURCES, rows, sources_of, vhdl_sources
from fsm2hdl.flow.importing import import_module, open_module
from fsm2hdl.report.pictures import draw

from ..support import need

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def sources():
    if not (SOURCES / "prims.sv").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("'make test-all' installs the sources")


def each(table):
    return [pytest.param(row, id=row["top"]) for row in rows(table)]


@pytest.mark.parametrize("row", each("controllers.csv"))
@pytest.mark.thinned(2)
def test_modules_are_imported_and_proven(row):
    facts = import_module(sources_of(row), (), "-").facts
    assert facts["proof"]["proven"]
    assert set(row["state_registers"].split()) <= {machine["register"] for machine in facts["machines"]}
    assert ("\nsafe:" in facts["text"]) or not row["hardened"]


@pytest.mark.parametrize("row", each("draw_only.csv"))
def test_modules_with_an_obstacle_are_drawn_and_get_a_shell(row, tmp_path):
    assert 'id="state' in draw(open_module(sources_of(row), (), to_look_at=True), "dot")
    assert import_module(sources_of(row), (), str(tmp_path / "core.yaml")).facts["proof"]["proven"]
    assert list(tmp_path.glob("*_shell.*"))


@pytest.mark.parametrize("entity", ENTITIES)
def test_vhdl_entities(entity):
    need("ghdl")
    assert import_module(vhdl_sources(entity), (), "-").facts["proof"]["proven"]
