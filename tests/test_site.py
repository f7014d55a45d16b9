"""The manual's site builds with no warning, is whole, and works offline."""

import inspect
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright
from support import ROOT

import stringnet

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def pages(site):
    return {path: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in site.rglob("*.html")}


def test_every_link_and_anchor_leads_somewhere_within_the_site(site, pages):
    anchors = {path: {"", *(tag["id"] for tag in page.find_all(id=True))} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        addresses = {tag["href"] for tag in page.find_all(href=True)} | {tag["src"] for tag in page.find_all(src=True)}
        for address in map(urlsplit, addresses):
            if address.scheme in ("http", "https"):
                continue
            target = (path.parent / unquote(address.path or path.name)).resolve()
            is_there = target.is_relative_to(site) and target.is_file()
            if not is_there or unquote(address.fragment) not in anchors.get(target, {""}):
                broken.append(f"{path.relative_to(site)}: {address.geturl()}")
    assert broken == []


def test_no_page_or_style_loads_anything_from_the_network(site, pages):
    for path, page in pages.items():
        loaded = [tag["src"] for tag in page.find_all(src=True)] + [tag["href"] for tag in page.find_all("link")]
        assert [address for address in loaded if urlsplit(address).netloc] == [], path
    for path in site.rglob("*.css"):
        assert not re.search(r"""(url\(|@import\s*)["']?(https?:)?//""", path.read_text("utf-8")), path


def test_the_navigation_has_every_page(site, pages):
    sidebar = pages[site / "index.html"].find(class_="sidebar-tree")
    listed = {link["href"] for link in sidebar.find_all("a")}
    assert listed == {f"{path.stem}.html" for path in (ROOT / "docs").glob("*.md")} - {"index.html"}


def test_the_front_page_has_the_sections_of_the_readme(site, pages):
    headings = [tag.text.removesuffix("¶") for tag in pages[site / "index.html"].article.find_all("h2")]
    assert headings == re.findall("^## (.*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)


def test_the_reference_has_every_public_name_and_describes_every_argument(site, pages):
    for name in stringnet.__all__:
        signature = pages[site / "api.html"].find(id=f"stringnet.{name}")
        assert signature, name
        member = getattr(stringnet, name)
        if inspect.isfunction(member):
            lists = signature.find_next_sibling("dd").find_all(class_="field-list")
            described = {tag.text for fields in lists for tag in fields.find_all("strong")}
            assert described >= set(inspect.signature(member).parameters), name


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
def test_a_reader_searches_offline_and_follows_a_link_to_the_source(site):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").fill("lead falls silent")
        page.keyboard.press("Enter")
        page.locator("#search-results a[href^='architecture.html']").first.click()
        page.get_by_role("link", name="succession.py").click()
        first_line = (ROOT / "agents/task/net/succession.py").read_text("utf-8").splitlines()[0]
        expect(page.locator("article pre")).to_contain_text(first_line)
        browser.close()
    assert [address for address in asked if not address.startswith(site.as_uri())] == []
