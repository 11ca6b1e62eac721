"""What an analyst does in the app."""

import base64
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.screen import press

_DROP = """([name, content]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(content), c => c.charCodeAt(0))], name));
    const target = document.elementFromPoint(600, 300), options = {bubbles: true, cancelable: true};
    const accepted = !target.dispatchEvent(new DragEvent("dragover", {dataTransfer, ...options}));
    if (accepted) target.dispatchEvent(new DragEvent("drop", {dataTransfer, ...options}));
    return accepted;
}"""


def arrive(page, url):
    page.goto(url)
    expect(page.locator(".fsw-drop")).to_be_visible()
    return page


def leave(page):
    """As closing the tab does, this ends the visit's kernel."""
    page.goto("about:blank")


def choose(page, path):
    """Through the button and the browser's file dialogue."""
    if not page.locator(".fsw-drop").is_visible():
        press(page, "Open…")
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Choose a file…").click()
    chooser.value.set_files(path)


def drop(page, name, content):
    assert page.evaluate(_DROP, [name, base64.b64encode(content).decode()])


def download(page, text):
    with page.expect_download() as started:
        press(page, text)
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()


def export(page, text):
    if not page.locator(".fsw-export").is_visible():
        press(page, "Export")
    return download(page, text)


def table(page, name):
    """One of the lists' CSV files."""
    if not page.get_by_role("button", name=f"{name} (CSV)").is_visible():
        press(page, "CSV")
    return download(page, f"{name} (CSV)")


def turn_to(page, tab):
    page.get_by_role("button", name=f"{tab} (").first.click()
    expect(page.locator(f".fsw-grid.fsw-{tab.lower()}")).to_be_visible()


def rows(page):
    """Those that are drawn of the list in sight."""
    return page.locator(".fsw-grid:visible .fsw-listed tr")


def give(controls, verdict, note):
    controls.get_by_role("textbox").fill(note)
    controls.get_by_role("button", name=verdict, exact=True).click()


def pick(page, menu, label):
    """The option that starts with this text, in the last such menu."""
    select = page.locator(f".fsw-{menu}:visible select").last
    option = select.locator("option").filter(has_text=label).first
    select.select_option(value=option.get_attribute("value"))


def sentences(page):
    return page.locator(".fsw-sentences:visible")


def fits_the_window(page):
    box = page.locator("#rendered_cells")
    return box.evaluate("box => box.scrollWidth <= box.clientWidth && box.clientWidth <= 1366")


def run(code):
    """The names that exported code leaves behind."""
    names = {}
    exec(code, names)
    return names
