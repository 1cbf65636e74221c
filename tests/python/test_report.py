import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import WebDriverWait

ODD = '</script><img src=x onerror="document.title=1"><b>%{x}'


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [
        *flags.split(),
        "disable-sync",
        "enable-unsafe-swiftshader",
        "window-size=1200,1600",
        f"user-data-dir={tmp_path / 'profile'}",
    ]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def test_the_report_draws_hovers_and_zooms_offline(bifsweep, browser, tmp_path):
    model = {
        "name": ODD,
        "states": {"x": {"min": 0, "label": ODD}},
        "parameters": {"r": {"value": 1, "label": ODD}, "h": 0.1},
        "equations": {"x": "r*x*(1 - x) - h"},
        "names": {ODD: ["x"]},
    }
    grid = {"h": {"from": 0.01, "to": 0.5, "points": 50}, "r": {"from": 0.5, "to": 2, "points": 31}}
    (tmp_path / "spec.yaml").write_text(json.dumps({"model": model, "grid": grid}))
    bifsweep("run", "spec.yaml", "--out", "out")
    browser.get((tmp_path / "out/report.html").as_uri())
    wait = WebDriverWait(browser, 60)
    wait.until(lambda _: len(browser.find_elements("css selector", ".js-plotly-plot .nsewdrag")) == 3)
    assert browser.title == ODD and not browser.find_elements("css selector", "img, b")
    assert "fold" in browser.find_element("css selector", "table").text
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0

    area = browser.find_element("css selector", "#regimes-h-r .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    ActionChains(browser).move_to_element_with_offset(area, -200, -100).move_by_offset(2, 2).perform()
    label = wait.until(
        lambda _: browser.find_element("css selector", "#regimes-h-r .hovertext").get_attribute("textContent")
    )
    assert ODD in label and "h = 0." in label and "r = 1." in label

    ActionChains(browser).click_and_hold().move_by_offset(100, 50).move_by_offset(50, 50).release().perform()
    width = "const [a, b] = document.getElementById('regimes-h-r').layout.xaxis.range; return b - a"
    wait.until(lambda _: browser.execute_script(width) < 0.2)
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_the_legend_has_the_plots_marks_and_three_states_can_be_turned(bifsweep, browser, tmp_path):
    (tmp_path / "spec.yaml").write_text(
        "model: taxed-predator\ncontinuation: {parameter: tau1, range: [0, 0.69]}\nportraits: {name: whole}"
    )
    bifsweep("run", "spec.yaml", "--out", "out")
    browser.get((tmp_path / "out/report.html").as_uri())
    wait = WebDriverWait(browser, 60)
    canvas = wait.until(lambda _: browser.find_element("css selector", "#portrait-whole canvas"))

    swatches = {
        entry.text: entry.find_element("css selector", "svg > *")
        for entry in browser.find_elements("css selector", ".legend span")
    }
    assert swatches["H: Hopf"].tag_name == "circle" and swatches["LP: fold"].get_attribute("d").count("L") == 3
    assert swatches["unstable"].get_attribute("stroke-dasharray")
    assert {"H", "LP", "TC"} <= {label.text for label in browser.find_elements("css selector", ".annotation-text")}

    eye = "return document.getElementById('portrait-whole').layout.scene.camera.eye.x"
    before = browser.execute_script(eye)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", canvas)

    def has_turned(_):
        drag = ActionChains(browser).click_and_hold(canvas).move_by_offset(60, 0).pause(0.3)
        drag.move_by_offset(60, 0).pause(0.3).release().perform()
        return abs(browser.execute_script(eye) - before) > 0.1

    # The camera moves only as frames are drawn, and a busy machine may draw none during one drag.
    wait.until(has_turned)
