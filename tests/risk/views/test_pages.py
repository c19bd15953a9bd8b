"""The pages, in a browser."""

import json
import os
import shutil

import pytest
from selenium import webdriver

import risk
from tests.support import EXAMPLES, moved_curve

NAMES = ["<script>alert(1)</script>", "=1+1", "[red]", "$x^$"]
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking"
FLAGS += " disable-component-update disable-sync"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary, driver = map(shutil.which, ("chromium", "chromedriver"))
    if not binary or not driver:
        pytest.skip("no chromium and chromedriver on the path")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    own = f"user-data-dir={tmp_path_factory.mktemp('browser')}"
    for flag in [*FLAGS.split(), own, *["no-sandbox"] * is_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_window_size(1100, 800)
        browser.get("about:blank")
        yield browser


@pytest.fixture
def shown(browser, cli, tmp_path):
    """The text of a command's page, which must load quietly and ask for nothing."""

    def shown(*arguments, **options):
        page = tmp_path / "page.html"
        cli(*arguments, "--html", page, **options)
        browser.get_log("performance")
        browser.get(page.as_uri())
        events = [json.loads(x["message"])["message"] for x in browser.get_log("performance")]
        asked = {
            event["params"]["request"]["url"]
            for event in events
            if event["method"] == "Network.requestWillBeSent"
        }
        assert asked - {"data:,"} == {page.as_uri()}
        assert browser.get_log("browser") == []
        assert browser.find_elements("tag name", "script") == []
        assert browser.find_elements("css selector", "figure svg path")
        for table in browser.find_elements("css selector", ".table:has(.tight)"):
            assert table.get_property("scrollWidth") <= table.get_property("clientWidth")
        return browser.find_element("tag name", "body").text

    return shown


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("report", ["--compare"], ["Ladder", "Delta by tenor", "USD for a rise of 1 bp"]),
        ("gamma", ["--step", 50], ["gamma", "book.csv"]),
        ("hedge", ["--with", "ZFH25,ZNH25"], ["ZFH25", "book.csv"]),
        ("sweep", ["--simulate", 200], ["Distribution of P&L", "VaR 99%"]),
    ],
)
def test_a_books_page(shown, command, flags, words):
    text = shown(command, EXAMPLES / "book.csv", *flags)
    assert [x for x in [*words, "2024-12-31", "par-yields.csv", "0.011"] if x not in text] == []


def test_a_baskets_page(shown):
    assert "Probability of delivery" in shown("basket", "ZNM25")


def test_the_page_of_several_baskets(shown):
    text = shown("basket", "ZNH25", "ZNM25")
    assert "Rolls" in text
    assert text.count("The parts of the delivery option") == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["report"], "Delta by tenor, by desk"),
        (["explain", "--since", "2024-12-30"], "From its parts to the P&L"),
        (["sweep", "--stress", "all"], "Each position's P&L, by scenario"),
    ],
)
def test_a_page_with_groups(shown, write, flags, words):
    book = write("book.csv", "desk,instrument,quantity", "North,ZNH25,5", "South,91282CMC2,-1e6")
    curve = write("days.csv", *moved_curve(3, "2024-12-30"), moved_curve(0)[1])
    text = shown(*flags, book, "--by", "desk", "--curve", curve)
    assert all(x in text for x in (words, "By desk", "North", "South", "book.csv"))


def test_a_curves_page(shown, write):
    prices = write("prices.csv", "instrument,price", "91282CMC2,99.5")
    text = shown("curve", "--prices", prices, market=EXAMPLES / "short-rates.toml")
    assert all(x in text for x in ("The UST curve", "The SOFR curve", "cheap above 0"))


def test_a_calibrations_page(shown):
    text = shown("calibrate", EXAMPLES / "swaptions.csv", market=EXAMPLES / "short-rates.toml")
    assert all(words in text for words in ("Market against model", "normal bp", "swaptions.csv"))


def test_names_stay_text(shown, write, book):
    bonds = write("<b>.csv", "id,coupon,maturity", *(f"{name},4,2030-05-15" for name in NAMES))
    text = shown("report", book(*(f"{name},-1e6" for name in NAMES)), "--bonds", bonds)
    assert all(name in text for name in [*NAMES, "<b>.csv"])


def test_a_notebook_gets_the_page_without_its_shell():
    found = risk.report(EXAMPLES / "book.csv", market=EXAMPLES / "market.toml")
    assert found._repr_html_().strip() in found.to_html()
    assert "<html" not in found._repr_html_()
