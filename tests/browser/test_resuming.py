"""A visit outlasts a reload, the browser's history, another tab and a failing network."""

import re

import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.proxy import PREFIX, Proxy
from tests.browser.screen import Figure, eventually, press
from tests.browser.servers import NO_KERNEL, Servers

OFFLINE = (r"net::ERR_\w+ .*/(presence|api/kernels)/", r"WebSocket connection to .* failed")
# After a reload bqplot also builds the plots that are out of sight, and sizes them once they show.
UNSEEN_PLOT = r"<rect> attribute \w+: A negative value"

# As on a busy or hidden page. The widget manager looks for a widget every 100 ms, for two seconds.
LATE_TIMERS = """const punctual = window.setTimeout;
window.setTimeout = (act, ms, ...rest) => punctual(act, ms === 100 ? 5000 : ms, ...rest);"""


@pytest.fixture(scope="module")
def url(servers):
    table = fs.datasets.simulate_lines(80, 2)
    table[["x", "y"]].to_csv(servers.folder / "lines.csv", index=False)
    return servers.app("lines.csv", "--y", "y", "--x", "x")


@pytest.fixture
def proxy(url):
    with Proxy(url) as started:
        yield started


def visit_of(page):
    return re.search(r"\?visit=(\w+)", page.url)[1]


def message(page):
    return page.locator("#message")


def choose_groups(page, k):
    page.locator(".fsw-settings select").first.select_option(str(k))


def shows_groups(page, k):
    expect(analyst.sentences(page)).to_contain_text(f"Chosen fit: k {k}")
    eventually(Figure(page, "scatter").ready().sizes, lambda sizes: max(sizes, default=0) == k)


def explore(page, url):
    page.goto(url)
    eventually(Figure(page, "scatter").dots)
    choose_groups(page, 3)
    shows_groups(page, 3)


def at(page, place):
    expect(page).to_have_url(re.compile(f"#{place}$"))


def test_a_reload_keeps_the_work_behind_a_proxy(proxy, page):
    explore(page, proxy.url)
    scatter, address = Figure(page, "scatter"), page.url
    assert f"{PREFIX}?visit=" in address
    drawn = scatter.sizes(), scatter.printed()
    page.add_init_script(LATE_TIMERS)
    page.reload()
    shows_groups(page, 3)
    assert (scatter.sizes(), scatter.printed(), page.url) == (*drawn, address)
    box = scatter.plot.bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.1 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 0.8 * box["height"], steps=4)
    page.mouse.up()
    eventually(scatter.rings)

    choose_groups(page, 4)
    page.reload()  # The answer comes while the page loads.
    shows_groups(page, 4)
    [logged] = [head for head in proxy.log if proxy.app.query.removeprefix("token=") in head]
    assert logged.startswith(f"GET {PREFIX}?token=")


def test_two_apps_on_one_host_keep_their_own_visits(url, tmp_path, page):
    with Servers(tmp_path) as own, Proxy(own.app()) as proxy:
        explore(page, url)
        before = page.context.cookies()
        other = analyst.arrive(page.context.new_page(), proxy.url)
        after = page.context.cookies()
        assert all(cookie in after for cookie in before) and len(after) == 2 * len(before)
        page.reload()
        shows_groups(page, 3)
        for tab, name in ((page, "first.csv"), (other, "second.csv")):
            analyst.drop(tab, name, b"a,b\n" + b"".join(b"%d,%d\n" % (i, i * i) for i in range(30)))
            expect(tab.locator(".fsw-name:visible")).to_have_text(name)
        other.close()


def test_back_and_forward_move_between_the_screens(proxy, page, expected_errors):
    expected_errors.append(UNSEEN_PLOT)
    explore(page, proxy.url)
    press(page, "Rows and columns")
    at(page, "1/choose")
    press(page, "Open…")
    at(page, "start")
    page.go_back()
    expect(page.locator(".fsw-preview")).to_be_visible()
    page.reload()
    expect(page.locator(".fsw-preview")).to_be_visible()
    page.go_back()
    shows_groups(page, 3)
    page.go_back()
    assert page.url == "about:blank"
    page.go_forward()
    shows_groups(page, 3)
    page.evaluate("history.go(2)")
    expect(page.locator(".fsw-drop")).to_be_visible()

    page.go_back()
    expect(page.locator(".fsw-preview")).to_be_visible()
    analyst.drop(
        page, "second.csv", b"a,b\n" + b"".join(b"%d,%d\n" % (i, i * i) for i in range(30))
    )
    at(page, "2/choose")
    page.go_back()  # to a file that is no longer open
    at(page, "start")
    expect(page.locator(".fsw-drop")).to_be_visible()
    page.go_forward()
    expect(page.locator(".fsw-name:visible")).to_have_text("second.csv")


def test_back_and_forward_move_between_products(tmp_path, page, expected_errors):
    expected_errors.append(UNSEEN_PLOT)
    table = fs.datasets.simulate_products(4, 80, planted=1)
    batch = fs.analyze_each(table, "product", y="value", x="weight", out=tmp_path / "results")
    listed = page.locator(".fsw-products td button")

    def shows(place):
        at(page, f"1/product/{place}")
        expect(analyst.sentences(page)).to_contain_text(batch.summary.answer.iloc[place])
        eventually(Figure(page, "scatter").ready().sizes)

    with Servers(tmp_path) as own:
        page.goto(own.app("results"))
        listed.nth(2).click()
        shows(2)
        page.reload()
        shows(2)
        page.go_back()
        expect(listed.first).to_be_visible()
        page.go_forward()
        shows(2)
        page.go_back()
        listed.nth(1).click()
        shows(1)
        page.evaluate("location.hash = '1/product/99'")
        shows(1)
        page.close()


def test_the_page_says_that_it_reconnects_and_catches_up(proxy, page, expected_errors):
    expected_errors += OFFLINE
    explore(page, proxy.url)
    address = page.url

    proxy.stall()
    choose_groups(page, 2)
    expect(message(page)).to_contain_text("Reconnecting")
    proxy.mend()
    expect(message(page)).to_be_hidden()
    shows_groups(page, 2)

    choose_groups(page, 4)
    expect(analyst.sentences(page)).not_to_contain_text("Chosen fit: k 2")
    proxy.cut()
    expect(message(page)).to_contain_text("Reconnecting")
    proxy.mend()
    expect(message(page)).to_be_hidden()
    shows_groups(page, 4)
    press(page, "Undo")
    shows_groups(page, 2)
    assert page.url == address


def test_one_tab_of_one_browser_has_the_visit(url, servers, new_page, expected_errors):
    expected_errors += NO_KERNEL
    first, stranger = new_page(), new_page()
    explore(first, url)
    stranger.goto(f"{url}&visit={visit_of(first)}")
    expect(stranger.get_by_role("alert")).to_contain_text("belongs to another browser")
    with stranger.expect_navigation():
        press(stranger, "Start again")
    assert visit_of(stranger) != visit_of(first)
    stranger.close()
    expect(message(first)).to_be_hidden()

    second = first.context.new_page()
    second.goto(first.url)
    expect(message(first)).to_contain_text("now open in another tab")
    shows_groups(second, 3)
    choose_groups(second, 2)
    shows_groups(second, 2)
    press(first, "Use it here")
    expect(message(second)).to_contain_text("now open in another tab")
    shows_groups(first, 2)

    second.goto(url)
    assert visit_of(second) != visit_of(first)
    second.close()
    servers.kernel(visit_of(first)).kill()
    expect(message(first)).to_contain_text("This visit has crashed")
    assert "A visit has crashed" in servers.printed()
    first.reload()
    expect(first.get_by_role("alert")).to_contain_text("This visit has crashed")


def test_a_closed_tab_frees_its_place_but_a_lost_one_is_kept(tmp_path, new_page, expected_errors):
    expected_errors += [*NO_KERNEL, *OFFLINE]
    with Servers(tmp_path) as own:
        url = own.hasty_app(GRACE_SECONDS=2)
        with Proxy(url) as proxy:
            lost, closed = analyst.arrive(new_page(), proxy.url), analyst.arrive(new_page(), url)
            proxy.cut()
            address, process = closed.url, own.kernel(visit_of(closed))
            again = closed.context.new_page()
            closed.close(run_before_unload=True)
            eventually(lambda: not process.is_running())
            again.goto(address)
            expect(again.get_by_role("alert")).to_contain_text("its tab was closed for too long")
            expect(message(lost)).to_contain_text("Reconnecting")
            proxy.mend()
            expect(message(lost)).to_be_hidden()
            expect(lost.locator(".fsw-drop")).to_be_visible()
            lost.close()
