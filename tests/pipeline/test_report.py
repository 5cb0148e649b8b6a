"""The report, in headless Chromium."""

import shutil

from selenium.webdriver.support.ui import Select, WebDriverWait


def shown(browser, selector):
    return [element for element in browser.find_elements("css selector", selector) if element.is_displayed()]


def test_the_report_is_one_file_with_totals_notes_and_figures(browser, finished, tmp_path):
    shutil.copy(finished.folder / "results/quick/report.html", tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert "2 numbers and findings that could be judged, 1 hold" in browser.find_element("class name", "lead").text
    assert browser.find_element("css selector", "#one .notes").text == "Errata\nEq. 1 lacks a sign <b>."
    assert [image.get_property("naturalWidth") for image in shown(browser, "img")] == [680, 680]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    )
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360


def test_the_filter_and_the_links_to_provenance(browser, finished):
    browser.get((finished.folder / "results/quick/report.html").as_uri())
    verdict = Select(browser.find_element("id", "verdict"))
    verdict.select_by_value("differs")
    assert [row.text.split()[:7] for row in shown(browser, "[data-verdict]")] == [
        ["differs", "A", "level", "(here;", "number)", "1", "2"]
    ]
    assert [section.get_attribute("id") for section in shown(browser, "section")] == ["two"]
    verdict.select_by_value("improved")
    assert shown(browser, "section, #none")[0].text == "No claim has this verdict."
    verdict.select_by_value("")
    assert len(shown(browser, "[data-verdict]")) == 2

    browser.find_element("css selector", "#two figure a.provenance").click()
    (job,) = WebDriverWait(browser, 20).until(lambda _: shown(browser, ".job:target"))
    assert "figures/quick/two/fig-1.png" in job.text
    browser.get(job.find_element("link text", "record").get_attribute("href"))
    assert '"rule": "figures"' in browser.find_element("tag name", "pre").text
