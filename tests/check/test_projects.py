"""`check` takes a folder or a file list, and works out how its files belong together."""

import pytest

from ..support import CASES, need
from .projects import write_project


def test_a_folder_is_a_project(command, tmp_path):
    need("ghdl")
    write_project(tmp_path / "oven")
    result = command("check", "oven", "--json")
    assert result.facts["machines"] == [
        {
            "module": "heater",
            "register": "mode_q",
            "states": ["OFF", "WARM", "HOT"],
            "file": "oven/rtl/heater.sv",
            "line": 4,
        },
        {
            "module": "record_state",
            "register": "r.fsm",
            "states": ["idle", "load", "send"],
            "file": "oven/rtl/vhdl/record_state.vhd",
            "line": 14,
        },
    ]
    # The default of LIMIT is right, and the instance's is not.
    assert [own["state"] for own in result.facts["findings"] if own["rule"] == "deadlock"] == ["WARM"]
    (unread,) = result.facts["designs"][0]["not_checked"]
    assert unread["file"] == "oven/rtl/broken.v" and "broken.v:1" in result.stderr


def test_a_named_file_that_cannot_be_read_fails_but_stops_nothing(command, tmp_path):
    write_project(tmp_path)
    (tmp_path / "files.f").write_text(
        "+incdir+include\nrtl/broken.v\nrtl/common/modes_pkg.sv\nrtl/heater.sv\n"
    )
    facts = command("check", "-f", "files.f", "--json", status=2).facts
    assert [machine["module"] for machine in facts["machines"]] == ["heater"] and facts["findings"] == []


def test_a_top_and_its_parameters_can_be_chosen(command, tmp_path):
    write_project(tmp_path)
    assert command("check", ".", "--top", "heater", "--strict", "--json").facts["findings"] == []
    command("check", ".", "--top", "heater", "--param", "LIMIT=7", "--strict", status=1)
    assert "did you mean 'heater'" in command("check", ".", "--top", "heatr", status=2).output


def test_a_folder_of_designs_is_still_that(command, tmp_path):
    write_project(tmp_path)
    (tmp_path / "settings.yml").write_text((CASES / "bugs" / "diagram.yaml").read_text())
    assert [machine["states"] for machine in command("check", ".", "--json").facts["machines"]] == [
        ["p", "q", "r"]
    ]


@pytest.mark.slow
def test_workers_find_the_same(command):
    need("ghdl")
    one, many = (command("check", CASES / "modules", "-j", jobs, "--json").facts for jobs in (1, 2))
    assert one == many and len(one["machines"]) > 40
