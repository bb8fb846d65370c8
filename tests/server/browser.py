"""Headless Chromium, kept from every network but loopback."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import require

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1360,900"),
    "--force-prefers-reduced-motion",  # with no GPU, each frame of an animation costs
    # Otherwise most visits would start a process.
    *("--disable-site-isolation-trials", "--disable-back-forward-cache"),
    "--disable-features=RenderDocument,SpareRendererForSitePerProcess",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def view(server, name, **parameters):
    return f"{server.url}#/{name}?{urlencode(parameters)}"


class Browser(webdriver.Chrome):
    def all(self, selector):
        return self.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return [" ".join(text.split()) for text in self.execute_script(script, selector)]

    def until(self, condition):
        return WebDriverWait(self, 30, 0.05).until(lambda _: condition())

    def one(self, selector, text=""):
        """The first match that holds the text, once there is one and nothing is loading."""
        script = """
            const found = [...document.querySelectorAll(arguments[0])];
            return !document.querySelector("[aria-busy=true], #progress:not([hidden])")
                && found.find(element => element.textContent.includes(arguments[1]));
        """
        return self.until(lambda: self.execute_script(script, selector, text))

    def visit(self, url):
        """Within one page only the view changes, so the old one is marked as not the new."""
        if url == self.current_url:
            self.refresh()
        else:
            self.execute_script("document.querySelector('main')?.setAttribute('aria-busy', true)")
            self.get(url)
        self.one("main")

    def js(self, expression, *arguments):
        return self.execute_script(f"return {expression}", *arguments)

    def settle(self):
        self.one("main")

    def back(self):
        self.js("void (document.querySelector('main').ariaBusy = true)")
        super().back()
        self.settle()

    def refresh(self):
        super().refresh()
        self.settle()

    def type_in(self, selector, text, *keys):
        """In place of what the field holds, and in one piece, since each key takes a frame."""
        self.js("arguments[0].focus(), arguments[0].select()", field := self.one(selector))
        self.execute_cdp_cmd("Input.insertText", {"text": text})
        if keys:
            field.send_keys(*keys)
        self.settle()

    def hold_requests(self):
        """Until `release_requests`, the page's requests wait."""
        self.execute_script("""
            const send = fetch, gate = Promise.withResolvers();
            window.fetch = (...request) => gate.promise.then(() => send(...request));
            window.release = () => gate.resolve(void (window.fetch = send));
        """)

    def release_requests(self):
        self.js("release()")

    def press(self, *keys):
        self.switch_to.active_element.send_keys(*keys)


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = require(shutil.which("chromium"), "chromium on PATH")
    driver = require(shutil.which("chromedriver"), "chromedriver on PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with Browser(options, webdriver.ChromeService(driver)) as browser:
        yield browser
