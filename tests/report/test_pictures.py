"""Diagrams say what was typed, and nothing in them overlaps, as a browser measures it."""

import re

import pytest
from selenium.webdriver.common.by import By

import fsm2hdl
from fsm2hdl.report import pictures

from ..check.projects import write_project
from ..support import CASES, DESIGNS, ROOT, need, own

# Each label that touches a state, another label or another arrow, or that is far from its own arrow.
FAULTS = """
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const meet = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
const plain = ({ x, y, width, height }) => ({ x, y, width, height });
// Each curve is measured alone, since the browser walks a path from its start for every point.
const curves = (path) => {
  const controls = path.getAttribute("d").match(/[-\\d.]+,[-\\d.]+/g);
  return Array.from({ length: (controls.length - 1) / 3 }, (_, number) => {
    const curve = path.cloneNode(), [start, ...rest] = controls.slice(3 * number, 3 * number + 4);
    curve.setAttribute("d", `M${start}C${rest.join(" ")}`);
    return curve;
  });
};
const points = (edge) => all("path", edge).flatMap(curves).flatMap((curve) => Array.from(
  { length: curve.getTotalLength() / 6 + 1 }, (_, step) => plain(curve.getPointAtLength(6 * step))));
const boxOf = (shape) => ({ ...plain(shape.getBBox()), words: shape.textContent });
const lines = (group) => all("text", group).filter((text) => text.textContent.trim()).map(boxOf);
const edges = all("g.edge").map((edge) => ({ texts: lines(edge), points: points(edge) }));
const solid = [...all("g.node").map(boxOf), ...all("g.cluster").flatMap(lines)];
const faults = [];
for (const own of edges) {
  let nearest = own.texts.length ? Infinity : 0;
  for (const box of own.texts) {
    const others = edges.filter((other) => other !== own);
    const gap = (p) => Math.hypot(
      Math.max(box.x - p.x, 0, p.x - box.x - box.width), Math.max(box.y - p.y, 0, p.y - box.y - box.height));
    const boxes = [...solid, ...others.flatMap((other) => other.texts)];
    if (boxes.some((other) => meet(box, other))) faults.push(`${box.words} overlaps`);
    if (others.some((other) => other.points.some((p) => !gap(p)))) faults.push(`${box.words} crossed`);
    nearest = Math.min(nearest, ...own.points.map(gap));
  }
  if (nearest > 60) faults.push(`${own.texts[0].words} floats`);
}
return faults;
"""


def faults_in(path, browser, tmp_path):
    (tmp_path / "picture.svg").write_text(fsm2hdl.load(path).draw())
    browser.get((tmp_path / "picture.svg").as_uri())
    return browser.execute_script(FAULTS)


@pytest.mark.parametrize("path", own(DESIGNS))
def test_no_label_touches_anything(path, browser, tmp_path):
    assert faults_in(path, browser, tmp_path) == []


def test_the_measure_sees_the_faults_of_the_plain_layout(browser, monkeypatch, tmp_path):
    monkeypatch.setattr(pictures, "with_labels_clear", lambda svg: (svg, 0))
    assert faults_in(ROOT / "designs" / "i2c_master.yaml", browser, tmp_path)


def test_guards_are_as_typed_with_priorities_and_actions():
    dot = fsm2hdl.load(CASES / "bugs" / "diagram.yaml").draw("dot")
    labels = re.findall(r'id="arrow\d+", label=" (.*?) "', dot)
    assert labels == ["1: a and b / y=1", "2: a", "after T / 2", "n == W - 1"]


def test_a_mealy_machine_has_one_notation_and_whole_names(command, tmp_path):
    path = ROOT / "designs" / "detect_1101.yaml"
    arrows = re.findall(r"s\d+ --> s\d+: (.*)", fsm2hdl.load(path).draw("mermaid"))
    assert arrows and all(" / " in label for label in arrows)
    command("build", path, "--report")
    assert (
        "…"
        not in (tmp_path / "build" / "detect_1101" / "report.html")
        .read_text()
        .partition('class="wave"')[2]
        .partition("</svg>")[0]
    )


def test_the_page_of_a_project(browser, command, tmp_path):
    need("ghdl")
    write_project(tmp_path / "oven")
    command("draw", "oven")
    assert not re.search(r"(src|href)=\"(?!data:|#)", (tmp_path / "machines.html").read_text())
    browser.get((tmp_path / "machines.html").as_uri())

    def shown(selector):
        return [own.text for own in browser.find_elements(By.CSS_SELECTOR, selector) if own.is_displayed()]

    assert shown("h2") == ["heater: mode_q"] and any("deadlock" in text for text in shown(".finding"))
    assert any("WARM → HOT" in row and "mode_d = HOT;  // <script>" in row for row in shown("tr"))
    browser.find_element(By.ID, "search").send_keys("Load")
    assert [text.split()[0] for text in shown("#machines li")] == ["record_state"]
    browser.find_element(By.PARTIAL_LINK_TEXT, "record_state").click()
    assert shown("h2") == ["record_state: r.fsm"] and "send" in shown("svg")[0]
