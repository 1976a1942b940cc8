import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tests.report.building import HOSTILE_GENES, HOSTILE_REGIONS, HOSTILE_TEXT, PAIRED, build_in_full

_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--window-size=1280,1000"),
]


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """Every step on and every figure drawn, with names that look like markup, maths or numbers."""
    return build_in_full(
        tmp_path_factory.mktemp("full"),
        patients=PAIRED,
        regions=HOSTILE_REGIONS,
        sections=["<i>s</i> $a_$"],
        genes=HOSTILE_GENES,
        warnings=[HOSTILE_TEXT],
        settings={"report.title": HOSTILE_TEXT, "stability.refits": 7},
    )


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
