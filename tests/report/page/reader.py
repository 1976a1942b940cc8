"""What a reader does with the page, in a browser."""

import base64
import io
from urllib.parse import urlencode

import numpy as np
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait


class Reader:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def wait(self, condition):
        WebDriverWait(self.browser, 120, poll_frequency=0.02).until(lambda _: condition())

    def settle(self):
        shown = "return document.body.dataset.ready === '' && document.body.dataset.address === location.hash"
        self.wait(lambda: self.run(shown))

    def open(self, report):
        if self.browser.current_url.partition("#")[0] != report.path.as_uri():
            self.browser.get(report.path.as_uri())
        self.go("findings")

    def go(self, place="", **route):
        parts = {key.rstrip("_"): value for key, value in route.items()}
        self.run("location.hash = arguments[0]", place or urlencode(parts))
        self.settle()

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def click(self, target):
        target = self.find(target) if isinstance(target, str) else target
        self.run("arguments[0].scrollIntoView({block: 'center'})", target)  # clear of the menu bar
        target.click()
        self.settle()

    def press(self, text, within):
        self.click(self.find(within).find_element(By.XPATH, f".//button[.='{text}']"))

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text)

    def search(self, text):
        """The title of the view that it leads to."""
        self.go("findings")
        self.type("#search input", text + Keys.ENTER)
        self.wait(lambda: self.run("return location.hash") != "#findings")
        self.settle()
        return self.texts("#view h2")[0]

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return [" ".join(text.split()) for text in self.run(script, selector)]

    def answers(self):
        """By title, each answer of the view in full: its text, and the genes, programmes and regions that it
        links to."""
        return self.run(
            """for (let more; (more = document.querySelector(".brief .rest")); ) more.click();
            const named = (answer, kind) => [...answer.querySelectorAll(`a.${kind}`)]
              .map((link) => new URLSearchParams(link.hash.slice(1)).get(kind));
            return Object.fromEntries([...document.querySelectorAll(".brief dd")].map((answer) => [
              answer.previousSibling.textContent,
              {text: answer.innerText.replaceAll("\\u00a0", " "), gene: named(answer, "gene"),
               programme: named(answer, "programme"), region: named(answer, "region")}]));"""
        )

    def pixels(self, selector="#view canvas"):
        """A canvas, once it is drawn, as an RGB array."""
        address = self.browser.execute_async_script(
            """const [canvas, done] = [document.querySelector(arguments[0]), arguments[1]];
            requestAnimationFrame(() => requestAnimationFrame(() => done(canvas.toDataURL())));""",
            selector,
        )
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))))[..., :3].astype(
            int
        )

    def saved(self, folder, text, within):
        """The file that a button saves."""
        folder.mkdir()
        self.browser.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)}
        )
        self.press(text, within)
        self.wait(lambda: [path for path in folder.iterdir() if path.suffix in (".tsv", ".png")])
        return next(folder.iterdir())

    def resize(self, width=None, media=""):
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        size = {"width": width or 0, "height": 0, "deviceScaleFactor": 0, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
