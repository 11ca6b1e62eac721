"""Long work in a real kernel."""

from jupyter_client.manager import start_new_kernel

LONG = """
import fswidgets as fs
data = fs.Dataset(fs.datasets.simulate_lines(3000, 3), y="y", x="x")
fs.fit_grid(data, effort=1000)
"""


def test_a_notebook_shows_progress_and_an_interrupt_ends_the_work_and_clears_it():
    manager, client = start_new_kernel()
    shown, interrupted = [], []

    def heard(message):
        if message["msg_type"] in ("display_data", "update_display_data"):
            shown.append(message["content"]["data"]["text/plain"])
            if not interrupted:
                interrupted.append(manager.interrupt_kernel())

    try:
        reply = client.execute_interactive(LONG, output_hook=heard, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["ename"] == "KeyboardInterrupt"
    assert "%" in shown[0]
    assert shown[-1] == ""
