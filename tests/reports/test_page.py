"""The page of a scan, as a browser shows it."""

import os
import shutil
import tempfile
import unittest
from pathlib import Path

import code_base
from selenium import webdriver
from selenium.webdriver.common.by import By

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
IS_IN_VIEW = """const box = arguments[0].getBoundingClientRect();
return box.height > 0 && box.top >= 0 && box.bottom <= innerHeight"""


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        code_base.scan(cls.folder)
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        # Chromium does not start as root with its sandbox.
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        service = webdriver.ChromeService(shutil.which("chromedriver"))
        cls.browser = webdriver.Chrome(options, service)
        cls.addClassCleanup(cls.browser.quit)

    def setUp(self):
        self.browser.set_window_size(1200, 800)
        self.browser.get("about:blank")
        self.browser.get((self.folder / "scan.html").as_uri())

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def shown(self, selector):
        found = self.browser.find_elements(By.CSS_SELECTOR, selector)
        return [element.text for element in found if element.is_displayed()]

    def test_the_gravest_comes_first(self):
        headings = ["Files that failed", "Hangs", "Latent hangs", "Open, by cause"]
        headings += ["Conditions", "What fails nothing", "Totals by file"]
        self.assertEqual(self.shown("h2"), headings)
        self.assertIn("skip(1);", self.find("#hangs").text)

    def test_a_large_group_is_one_line_until_it_is_opened(self):
        line = "12 loops end if links form no circle, which --assume acyclic grants"
        self.assertEqual(self.find("#conditions").text, f"Conditions\n{line}")
        self.find("#conditions summary").click()
        self.assertEqual(len(self.shown("#conditions tr")), code_base.FILES)

    def test_a_link_leads_to_the_line_in_its_file(self):
        self.assertEqual(self.shown(".source"), [])
        self.find("#hangs a").click()
        line = self.find("tr:target")
        self.assertIn("<script>{1}[a](b) */ while (size != 0)", line.text)
        self.assertTrue(self.browser.execute_script(IS_IN_VIEW, line))
        self.assertEqual(self.shown(".file h2"), ["the faults.c"])

    def test_each_link_has_one_target(self):
        script = """return [...document.links].map(link =>
            document.querySelectorAll(`[id="${link.hash.slice(1)}"]`).length)"""
        self.assertEqual(set(self.browser.execute_script(script)), {1})

    def test_the_totals_by_file_begin_with_the_worst(self):
        rows = self.shown("#files tbody tr")
        self.assertEqual(len(rows), code_base.FILES + 1)
        self.assertEqual(rows[:2], ["the faults.c 1 1 1 1 4", "part0.c 1 1 1 3"])

    def test_names_are_set_as_code(self):
        self.find("#open summary").click()
        for section in ["#hangs", "#latent", "#open", "#conditions"]:
            self.assertNotIn("`", self.find(section).text)
        self.assertIn("ready", self.shown("#open code"))

    def test_nothing_sticks_out_of_a_narrow_window(self):
        self.browser.set_window_size(500, 800)
        script = "return document.documentElement.scrollWidth <= innerWidth"
        self.assertTrue(self.browser.execute_script(script))
