"""On a real cluster of worker processes, on loopback."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import fswidgets as fs
from fswidgets import cli
from fswidgets.base.work import supervised
from fswidgets.batch import workers
from tests.batch.trade import FLAGS, MODEL, files, first_products


@pytest.fixture(scope="module")
def client(batch):
    with (
        # Or the cluster closes for good a worker that happens to be down 15 s after a death.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"allowed_failures": 1, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_files_of_threads_though_a_worker_is_killed(
    client, month, folder, tmp_path, analysed
):
    victims = [min(client.run(os.getpid).values())]
    chunks = []

    def kill_half_way(label, share):
        if label.startswith("Analysing"):
            chunks.append(share)
            if share > 0.3 and victims:
                psutil.Process(victims.pop()).kill()

    with supervised(threading.Event(), kill_half_way):
        fs.analyze_each(month, "product", **MODEL, out=tmp_path, client=client)
    assert not victims
    assert not analysed
    assert 2 < len(chunks) <= 8
    assert files(tmp_path) == files(folder)


def test_the_command_takes_a_scheduler(client, month, tmp_path, monkeypatch, analysed):
    first_products(month, 2).to_csv(source := tmp_path / "month.csv", index=False)
    command = ["fswidgets", "analyze", str(source), "--by", "product", *FLAGS, "--out"]
    for out, more in (("cluster", ["--scheduler", client.scheduler.address]), ("threads", [])):
        assert not analysed
        monkeypatch.setattr(sys, "argv", [*command, str(tmp_path / out), *more])
        with pytest.raises(SystemExit, match="0"):
            cli.main()
    assert files(tmp_path / "cluster") == files(tmp_path / "threads")


def test_another_version_on_a_worker_is_refused(client, month, monkeypatch):
    monkeypatch.setattr(workers, "__version__", "0.0")
    with pytest.raises(fs.InputError, match="Install the same"):
        fs.analyze_each(month, "product", **MODEL, client=client)


def test_a_closed_client_and_a_silent_address_get_a_sentence(client, month, monkeypatch):
    with workers.connected(client.scheduler.address) as closed:
        pass
    with pytest.raises(fs.InputError, match="cluster is gone"):
        fs.analyze_each(month, "product", **MODEL, client=closed)
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(fs.InputError, match="No Dask scheduler"), workers.connected(address):
            pass


def test_a_product_that_kills_its_workers_gets_a_status(client, month, batch, monkeypatch):
    table = first_products(month, 12)
    deadly = table.index[0]

    def crashing(chunk, *settings):
        if deadly in chunk.table.index:
            os._exit(1)
        from fswidgets.batch.workers import analyze_products

        return analyze_products(chunk, *settings)

    monkeypatch.setattr(workers, "analyze_products", crashing)
    result = fs.analyze_each(table, "product", **MODEL, client=client)
    assert result.summary["status"].tolist()[:-1] == ["ok"] * 11
    assert "died" in result.summary["status"][table["product"][deadly]]
    assert result.labels.dropna().equals(batch.labels[result.labels.dropna().index])


def test_a_scheduler_needs_no_fswidgets_and_a_worker_without_it_gets_a_sentence(month, batch):
    without = "import sys; sys.modules['fswidgets'] = None"
    table = first_products(month, 2)

    with ExitStack() as stack:

        def start(*arguments, lacking):
            code = f"{without if lacking else ''}\nfrom dask.__main__ import main; main()"
            command = [sys.executable, "-c", code, *arguments, "--host", "127.0.0.1"]
            started = stack.enter_context(subprocess.Popen([*command, "--no-dashboard"]))
            stack.callback(started.kill)
            return started

        with socket.socket() as held:
            held.bind(("127.0.0.1", 0))
            port = str(held.getsockname()[1])
        start("scheduler", "--port", port, "--dashboard-address", "127.0.0.1:0", lacking=True)
        address = f"tcp://127.0.0.1:{port}"
        worker = start("worker", address, "--no-nanny", lacking=True)
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        with pytest.raises(fs.InputError, match=r"worker .* lacks a package.*Install fswidgets"):
            fs.analyze_each(table, "product", **MODEL, client=client)
        worker.kill()
        start("worker", address, "--no-nanny", lacking=False)
        result = fs.analyze_each(table, "product", **MODEL, client=client)
    assert result.labels.equals(batch.labels[table.index])
