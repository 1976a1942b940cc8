import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from svgmrf.report.drawing import draw_figures
from svgmrf.report.notebook import checked_results
from svgmrf.report.page import write_report
from tests.report.building import HOSTILE_TEXT, Report, analysed_cohort

_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--window-size=1280,1000"),
]


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """The paired cohort with every figure drawn. Its names look like markup, mathematics or numbers."""
    folder, results = tmp_path_factory.mktemp("full"), checked_results(analysed_cohort(), "regions", None)
    results.config["report"]["title"] = HOSTILE_TEXT
    results.run["warnings"].append(HOSTILE_TEXT)
    draw_figures(results, folder / "figures", processes=2)
    write_report(results, folder / "figures", folder / "report.html")
    return Report(folder, results)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        reason = "Chromium is absent: install the packages chromium and chromium-driver"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [*_FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # With an explicit path, Selenium downloads no driver.
    with webdriver.Chrome(options=options, service=Service(driver)) as session:
        yield session
