"""The site in a real Chromium that can reach nothing but the test's own server."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

import ruinlib as rl

SCREENS = {"desktop": {"width": 1366, "height": 900}, "phone": {"width": 375, "height": 740}}
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

# What sticks out of the text without a scroll bar to reach it. On a desktop, even that will not do.
CLIPPED = """(mustFit) => {
  const article = document.querySelector("article"), edge = article.getBoundingClientRect();
  const scrolls = (element) => /auto|scroll/.test(getComputedStyle(element).overflowX);
  const found = document.documentElement.scrollWidth > innerWidth ? ["the whole page"] : [];
  for (const element of article.querySelectorAll("table, pre, img, svg, p, dt, code, input, mjx-math")) {
    const box = element.getBoundingClientRect();
    if (!box.width || (box.right <= edge.right + 1 && box.left >= edge.left - 1)) continue;
    let holder = element.parentElement;
    while (holder !== article && !scrolls(holder)) holder = holder.parentElement;
    if (holder === article || mustFit)
      found.push(element.closest("[id]").id + " " + element.tagName + " " + element.textContent.slice(0, 60));
  }
  return found;
}"""
UNRENDERED = """() => [...document.querySelectorAll("article .math")]
  .filter((math) => !math.querySelector("mjx-math") || math.querySelector("mjx-merror, [style*=red]"))
  .map((formula) => formula.textContent)"""
BROKEN_IMAGES = "() => [...document.images].filter((image) => !image.naturalWidth).map((image) => image.src)"
FINISH_MOVING = """async () => {
  await new Promise(requestAnimationFrame);
  document.getAnimations().forEach((animation) => animation.finish());
  await new Promise(requestAnimationFrame);
}"""
OPEN_ALL_FOLDS = "() => document.querySelectorAll('article details').forEach((fold) => (fold.open = true))"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(lacking):
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        lacking("Chromium is not on PATH; install it, or set CHROMIUM to its program.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def tab(browser, address):
    """A tab on which any request to another host, missing file or console error fails the test."""
    faults = []

    def on_request(request):
        if not request.url.startswith((address, "file:", "data:")):
            faults.append(f"asked for {request.url}")

    def on_message(message):
        if message.type == "error":
            faults.append((message.text, message.location))

    with browser.new_context(base_url=address) as context:
        context.set_default_timeout(60_000)
        expect.set_options(timeout=30_000)
        tab = context.new_page()
        tab.on("request", on_request)
        tab.on("console", on_message)
        tab.on("pageerror", lambda error: faults.append((tab.url, str(error))))
        yield tab
    assert faults == []


@pytest.fixture(params=SCREENS)
def page(request, tab):
    tab.set_viewport_size(SCREENS[request.param])
    return tab


def test_every_page_is_whole_on_both_screens(tab, site):
    paths = [path.relative_to(site).as_posix() for path in sorted(site.glob("chapters/**/*.html"))]
    assert len(paths) > 20
    faults = []
    for path in paths:
        tab.goto(path)
        tab.evaluate("() => window.MathJax?.startup?.promise")
        tab.evaluate(OPEN_ALL_FOLDS)
        tab.evaluate("async () => void (await document.fonts.ready)")
        faults += [(path, fault) for fault in tab.evaluate(UNRENDERED) + tab.evaluate(BROKEN_IMAGES)]
        for screen, size in SCREENS.items():
            tab.set_viewport_size(size)
            tab.evaluate(FINISH_MOVING)
            faults += [(path, screen, fault) for fault in tab.evaluate(CLIPPED, screen == "desktop")]
    assert faults == []


def test_the_menu_leads_from_the_front_page_to_a_chapter(page):
    page.goto("index.html")
    page.wait_for_url("**/chapters/index.html")
    link = page.locator("a[href='dependence.html']:not(article a)").first
    if page.viewport_size == SCREENS["phone"]:
        expect(link).not_to_be_in_viewport()
        page.locator(".primary-toggle:visible").click()
    link.click()
    page.wait_for_url("**/dependence.html")


def test_search_finds_a_chapter(page):
    page.goto("chapters/index.html")
    page.locator(".search-button__button:visible").first.click()
    page.locator("dialog input[type=search]:visible").fill("copula")
    page.keyboard.press("Enter")
    expect(page.locator("ul.search a[href*='dependence.html']").first).to_be_visible()


@pytest.mark.parametrize("fold", [".solution > details", ".tag_hide-input details"])
def test_a_fold_opens_and_closes(page, fold):
    page.goto("chapters/models.html")
    page.evaluate("() => MathJax.startup.promise")
    fold = page.locator(fold).first
    handle, content = fold.locator("> summary"), fold.locator("> :not(summary)").first
    expect(content).to_be_hidden()
    handle.click()
    expect(content).to_be_visible()
    handle.click()
    expect(content).to_be_hidden()


def test_each_slider_moves_the_curve_to_the_right_value_without_a_server(page, site):
    page.goto((site / "chapters" / "explorer.html").as_uri())
    curve = page.locator(".ruin-explorer .curve")
    for name in ("Claim law", "Loading", "Horizon"):
        before = curve.get_attribute("points")
        page.get_by_role("slider", name=name).press("ArrowRight")
        expect(curve).not_to_have_attribute("points", before)
    page.get_by_role("slider", name="Initial surplus").press("ArrowLeft")

    claims, loading, horizon, u = page.locator(".ruin-explorer output").all_text_contents()
    model = rl.RiskModel(claims=claims, rate=1, loading=float(loading.rstrip("%")) / 100)
    shown = page.locator(".ruin-explorer .reading").text_content().split()[-1].rstrip(".")
    truth = rl.ruin_probability(model, float(u), horizon=float(horizon)).value
    assert float(shown) == pytest.approx(truth, rel=0.006)  # three digits
