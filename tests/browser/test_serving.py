"""What the server lets a visitor do. Every request goes to a server that these tests started."""

import http.client
import json
import signal
from urllib.parse import urlsplit

import psutil
import pytest
import requests
import websocket
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import PATIENCE, Figure, eventually, press
from tests.browser.servers import NO_KERNEL, Servers
from tests.browser.visitor import Visitor

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def url(servers):
    (servers.folder / "private.csv").write_text("x,y\ncanary,1\n")
    return servers.app()


@pytest.fixture(scope="module")
def visitor(url):
    return Visitor(url)


def status(url, path, **headers):
    """Without cookies, and with the path just as it is written."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request("GET", path, headers=headers)
    reply = connection.getresponse()
    return reply.status, reply.read()


def test_it_listens_on_loopback_alone(url, visitor, servers):
    server = psutil.Process(servers._processes[0].pid)
    listening = [
        connection.laddr
        for process in (server, *server.children())
        for connection in process.net_connections()
        if connection.status == "LISTEN"
    ]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert urlsplit(url).port in {address.port for address in listening}


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong"])
def test_without_the_token_there_is_only_a_sentence(url, visitor, query):
    for path in ("/", f"/api/kernels/{visitor.kernel}"):
        code, page = status(url, path + query)
        assert code == 403
        assert b"Ask for the whole link" in page


def test_no_address_gives_a_file_of_the_server(url, visitor, servers):
    private = (servers.folder / "private.csv").as_posix()
    climbs = [f"{up * 12}{private[1:]}" for up in ("../", "..%2f", "%2e%2e/")]
    folders = ["", "files/", "api/contents/", "page/", "voila/files/", "voila/render/"]
    folders += ["voila/static/", "voila/labextensions/", "voila/templates/lab/static/"]
    for folder in folders:
        for name in ("private.csv", private, "../serve.py", "page.html", *climbs):
            code, content = status(url, f"/{folder}{name}?{urlsplit(url).query}")
            assert code in (403, 404), folder + name
            assert b"canary" not in content and b"Traceback" not in content


def test_kernels_cannot_be_listed_started_or_restarted(visitor):
    own = f"api/kernels/{visitor.kernel}"
    for path in ("api/kernels", "api/sessions", "api/terminals", f"{own}/restart"):
        assert visitor.ask("GET", path) == visitor.ask("POST", path) == 404


def test_a_page_that_falls_back_to_the_older_protocol_is_served(visitor):
    visitor.connect(protocols=())
    header = {"msg_id": "1", "msg_type": "comm_open", "version": "5.3", "session": "s"}
    opening = {"comm_id": "c", "target_name": "jupyter.widget.control", "data": {}}
    message = {"header": header, "parent_header": {}, "channel": "shell"}
    visitor.socket.send(
        json.dumps(message | {"metadata": {"version": "1.0.0"}, "content": opening})
    )
    header |= {"msg_id": "2", "msg_type": "comm_msg"}
    request = {"comm_id": "c", "data": {"method": "request_states"}}
    visitor.socket.send(json.dumps(message | {"metadata": {}, "content": request}))
    assert eventually(lambda: "update_states" in str(visitor.socket.recv()))


def test_a_visitor_cannot_run_code(visitor, servers):
    mark = servers.folder / "ran"
    code = {"code": f"open({str(mark)!r}, 'w')", "silent": False, "cursor_pos": 1}
    visitor.connect(protocols=())
    header = {"msg_id": "1", "msg_type": "execute_request", "version": "5.3", "session": "s"}
    plain = {"header": header, "parent_header": {}, "metadata": {}, "content": code}
    visitor.socket.send(json.dumps(plain | {"channel": "shell"}))
    visitor.connect()
    for kind in ("execute", "inspect", "complete", "history", "debug", "shutdown"):
        for channel in ("shell", "control"):
            visitor.send(f"{kind}_request", code | {"restart": False}, channel)
    assert {kind for kind, _ in visitor.replies()} == {"status", "comm_info_reply"}
    assert not mark.exists()


def test_a_page_hears_from_no_widget_before_it_has_them_all(visitor):
    def heard():
        visitor.send("comm_msg", {"comm_id": "fswidgets-app", "data": {"method": "request_state"}})
        return {said["data"]["method"] for kind, said in visitor.replies() if kind == "comm_msg"}

    visitor.connect()
    assert heard() == set()
    visitor.load()
    assert heard() == {"update_states", "update"}


def test_a_visitor_cannot_create_widgets_and_sees_no_traceback(visitor):
    visitor.connect()
    visitor.load()
    state = {"_model_name": "LayoutModel", "_view_name": "LayoutView"}
    for side in ("model", "view"):
        state |= {f"_{side}_module": "@jupyter-widgets/base", f"_{side}_module_version": "2.0.0"}
    opening = {"comm_id": "mine", "target_name": "jupyter.widget", "data": {"state": state}}
    visitor.send("comm_open", opening, metadata={"version": "2.1.0"})
    wrong = {"method": "update", "state": {"children": 5}}
    visitor.send("comm_msg", {"comm_id": "fswidgets-app", "data": wrong})
    heard = visitor.replies()
    comms = dict(heard)["comm_info_reply"]["comms"]
    assert "fswidgets-app" in comms and "mine" not in comms
    assert "traceback" not in json.dumps(heard).lower()


def test_a_visitor_cannot_reach_another_s_kernel(url, visitor):
    other = Visitor(url)
    assert other.ask("GET", f"api/kernels/{visitor.kernel}") == 404
    assert other.ask("PUT", f"upload/{visitor.kernel}?name=a.csv", data=b"x,y") == 404
    assert other.ask("GET", f"?visit={visitor.kernel}") == 410
    assert "another browser" in other.web.get(f"{other.root}presence/{visitor.kernel}/1").text
    with pytest.raises(websocket.WebSocketBadStatusException, match="404"):
        other.connect(visitor.kernel)
    assert visitor.web.get(f"{visitor.root}presence/{visitor.kernel}/1").json() == {
        "elsewhere": False
    }
    assert visitor.ask("GET", f"api/kernels/{visitor.kernel}") == 200


def test_a_refused_upload_says_that_the_server_hangs_up(visitor):
    """Or the client's next request races with the end of the connection."""
    reply = visitor.web.put(f"{visitor.root}upload/0?name=a.csv", data=b"x,y")
    assert (reply.status_code, reply.headers.get("Connection")) == (404, "close")


def test_another_site_s_page_cannot_use_a_visitor_s_cookie(visitor):
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        visitor.connect(origin="http://elsewhere.invalid")
    unsigned = {"headers": {"X-XSRFToken": None}, "data": b"x,y"}
    assert visitor.ask("PUT", f"upload/{visitor.kernel}?name=a.csv", **unsigned) == 403


def test_the_server_refuses_an_oversize_upload_before_it_is_sent(url, visitor):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE)
    request = visitor.web.prepare_request(requests.Request("PUT", visitor.root))
    headers = {**request.headers, "Content-Length": str(100 * 2**20 + 1)}
    connection.request("PUT", f"/upload/{visitor.kernel}?name=big.csv", headers=headers)
    reply = connection.getresponse()
    assert reply.status == 413
    assert b"limit of 100 MB" in reply.read()


def test_two_browsers_do_not_see_each_other_s_data(url, new_page):
    pages = {name: analyst.arrive(new_page(), url) for name in ("apples", "pears")}
    for seed, (name, page) in enumerate(pages.items()):
        table = fs.datasets.simulate_trade(100 + seed, seed=seed).assign(fruit=name)
        analyst.drop(page, f"{name}.csv", table.to_csv(index=False).encode())
    for seed, (name, page) in enumerate(pages.items()):
        expect(page.locator(".fsw-preview")).to_contain_text(name)
        expect(page.locator(".fsw-actions")).to_contain_text(f"{100 + seed} rows to analyse")
    assert "pears" not in pages["apples"].content()
    assert "apples" not in pages["pears"].content()
    for page in pages.values():
        analyst.leave(page)


def test_a_full_server_says_so_and_takes_a_visitor_when_one_has_left(tmp_path, monkeypatch):
    monkeypatch.setenv("FSWIDGETS_TOKEN", "our class")
    with Servers(tmp_path) as own:
        url = own.hasty_app("--visitors", "1", CROWDED_SECONDS=2)
        assert url.endswith("?token=our+class")
        first = Visitor(url)
        first.connect()
        first.replies()
        code, page = status(url, "/", Authorization="token our class")
        assert code == 503 and b"as many visitors as it can take" in page
        first.socket.close()
        eventually(lambda: status(url, "/", Authorization="token our class")[0] == 303)
        assert (
            "another visitor needed the place"
            in first.web.get(f"{first.root}?visit={first.kernel}").text
        )


def test_the_cookie_is_this_app_s_own_and_outlasts_a_restart_under_a_fixed_token(url, tmp_path):
    def cookie(link, **headers):
        with requests.Session() as web:
            web.trust_env = False
            reply = web.get(link, headers=headers, allow_redirects=False)
        assert reply.headers["Location"] == "./"
        [only] = reply.cookies
        return only

    with Servers(tmp_path) as own:
        fixed = own.app(FSWIDGETS_TOKEN="fixed")
        ours, theirs = cookie(fixed), cookie(url, **{"X-Forwarded-Proto": "https"})
    assert ours.name != theirs.name
    assert (ours.secure, theirs.secure) == (False, True)
    with Servers(tmp_path) as own:
        own.app(port=urlsplit(fixed).port, FSWIDGETS_TOKEN="fixed")
        assert status(fixed, "/", Cookie=f"{ours.name}={ours.value}")[0] == 303


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_every_cookie_is_secure_behind_tls(url, visitor, scheme):
    known = {name: value for name, value in visitor.web.cookies.items() if "xsrf" not in name}
    for link, cookies in ((url, {}), (f"{visitor.root}?visit={visitor.kernel}", known)):
        with requests.Session() as web:
            web.trust_env = False
            headers = {"X-Forwarded-Proto": scheme}
            reply = web.get(link, headers=headers, cookies=cookies, allow_redirects=False)
        assert [cookie.secure for cookie in reply.cookies] == [scheme == "https"]


def kernel_of(page):
    return json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]


def test_an_idle_visit_ends_and_can_start_again(tmp_path, page, expected_errors):
    expected_errors += NO_KERNEL
    with Servers(tmp_path) as own:
        page.goto(own.app("--idle-minutes", "0.1"))
        first = kernel_of(page)
        process = own.kernel(first)
        expect(page.get_by_role("alert")).to_contain_text("it was idle for too long")
        eventually(lambda: not process.is_running())
        with page.expect_navigation():
            press(page, "Start again")
        assert kernel_of(page) != first
        page.close()


def test_an_open_server_keeps_the_theme_and_leaves_no_kernel_behind(tmp_path, page):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with Servers(tmp_path) as own:
        url = own.app("--example", "--no-token", "--theme", "dark")
        server = psutil.Process(own._processes[0].pid)
        assert "token" not in url
        assert status(url, "/", Host="elsewhere.invalid")[0] == 403
        page.goto(url)
        assert eventually(Figure(page, "scatter").dots)
        assert page.title() == "fswidgets"
        assert analyst.fits_the_window(page)
        assert [one for one in requested if not one.startswith((url, "data:", "blob:"))] == []
        expect(page.locator("body")).to_have_css("background-color", "rgb(17, 17, 17)")
        page.locator(".fsw-theme:visible").click()
        expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")

        page.reload()
        expect(page.locator(".fsw-scatter .dot").first).to_be_attached()
        expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
        kernels = server.children()
        page.close()
        server.send_signal(signal.SIGTERM)
        assert own._processes[0].wait(PATIENCE) == 0
    assert kernels and not any(kernel.is_running() for kernel in kernels)
