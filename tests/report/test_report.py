"""Diagrams and the HTML page."""

import re
from random import Random
from xml.etree import ElementTree

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

import fsm2hdl

from ..randomized import random_table
from ..support import DESIGNS, ROOT, design_of, own


@pytest.mark.parametrize("path", own(DESIGNS))
def test_every_example_draws_itself(path):
    picture = ElementTree.fromstring(fsm2hdl.load(path)._repr_svg_())
    assert any(group.get("id") == "state0" for group in picture.iter())


def test_parallel_edges_are_merged():
    fsm = fsm2hdl.from_dict(
        {
            "inputs": {"x": list("abc")},
            "outputs": {"z": 1},
            "table": {"p": ["q/0", "q/0", "q/1"], "q": ["p/0", "-", "-"]},
        }
    )
    assert re.findall(r"s\d --> s\d.*", fsm.draw("mermaid")) == [
        "s0 --> s1: a,b / 0<br>c / 1",
        "s1 --> s0: a / 0",
    ]


def test_a_large_machine_shows_its_start():
    picture = "".join(
        ElementTree.fromstring(fsm2hdl.from_dict(random_table(Random(1), 3000)).draw()).itertext()
    )
    assert "120 states nearest the start, of 3,000" in picture


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("vending_machine", {"coin": ["nickel", "none", "dime", "dime", "dime"]}),
        ("uart_tx", {"valid": [0, 1] + [0] * 11, "data": [0, 165] + [0] * 11}),
        ("decimal_number", {"character": list(b"-1.5x")}),
    ],
)
@pytest.mark.sampled(3)
def test_the_stepper_follows_the_reference_model(name, word, browser, command, tmp_path):
    path = ROOT / "designs" / f"{name}.yaml"
    command("build", path, "--report")
    page = tmp_path / "build" / name / "report.html"
    assert not re.search(r"(src|href)=\"(?!data:)", page.read_text())
    browser.get(page.as_uri())
    run = fsm2hdl.load(path).run(word)
    for cycle, state in enumerate(run.states):
        for index, values in enumerate(word.values()):
            field = browser.find_element(By.ID, f"input{index}")
            if field.tag_name == "select":
                Select(field).select_by_visible_text(str(values[cycle]))
            else:
                field.clear()
                field.send_keys(str(values[cycle]))
        assert browser.find_element(By.ID, "outputs").text.split() == [
            f"{port}={values[cycle]}" for port, values in run.outputs.items()
        ]
        lit = {node.text.split()[0] for node in browser.find_elements(By.CSS_SELECTOR, "#before .current")}
        assert lit == set(re.sub(r"[{}]| \w+=\d+", "", state).split())
        browser.find_element(By.ID, "step").click()
    browser.find_element(By.ID, "restart").click()
    assert browser.find_element(By.ID, "state").text.startswith("cycle 0:")
    assert browser.get_log("browser") == []


def opened(browser, command, tmp_path, path, *options):
    (built,) = command("build", path, "--report", "--no-verify", "--json", *options).facts["designs"]
    browser.set_window_size(1400, 1000)
    browser.get((tmp_path / built["folder"] / "report.html").as_uri())
    return built


def test_nested_machines_are_legible_and_play_their_tests(browser, command, tmp_path):
    opened(browser, command, tmp_path, ROOT / "designs/i2c_master.yaml")
    names = browser.find_elements(By.CSS_SELECTOR, "#before g.node text")
    assert min(name.rect["height"] for name in names) >= 10
    assert len(browser.find_elements(By.CSS_SELECTOR, "#before g.cluster")) == 4
    Select(browser.find_element(By.ID, "run")).select_by_visible_text("test 1")
    browser.find_element(By.ID, "finish").click()
    cycles = len(design_of(ROOT / "designs/i2c_master.yaml").examples[0].inputs)
    assert browser.find_element(By.ID, "state").text.startswith(f"cycle {cycles}:")
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_the_page_of_an_import_opens_with_the_comparison(browser, command, tmp_path):
    comparison = opened(browser, command, tmp_path, ROOT / "examples/handshake.v")["comparison"]
    assert browser.find_element(By.TAG_NAME, "h2").text == "Before and after"
    assert comparison["before"]["flip_flops"] >= comparison["after"]["flip_flops"] == 11
    shown = browser.find_element(By.ID, "comparison").text
    assert f"Logic cells {comparison['before']['logic_cells']} {comparison['after']['logic_cells']}" in shown
    assert "Fmax" in shown


def test_the_compatibility_graph_is_drawn(browser, command, tmp_path):
    (tmp_path / "open.csv").write_text("state,0,1\nA,B/0,-\nB,C/-,D/1\nC,A/0,D/-\nD,D/1,A/0")
    opened(browser, command, tmp_path, "open.csv")
    assert {node.text for node in browser.find_elements(By.CSS_SELECTOR, "#pairs g.node")} == {
        "A, B",
        "A, C",
        "B, C",
    }
    assert len(browser.find_elements(By.CSS_SELECTOR, "#pairs g.edge")) == 3
    assert browser.get_log("browser") == []
