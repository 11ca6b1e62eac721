"""The peak memory and the time of `fswidgets analyze` on a file shaped like a month of EU trade.

    python benchmarks/month.py [--scale 0.1]

At scale 1 the file has 5 million rows, 400 MB and 10,000 products of very uneven size, and the
run needs 1.5 GB of temporary disk. It needs Linux or macOS, for the memory of a child process.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_OPTIONS = "--by PRODUCT --y VALUE_EUR --x QUANTITY_KG --model prices"


def write_month(path: Path, products: int) -> None:
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    import fswidgets as fs

    flows = fs.datasets.simulate_products(products, 500, unevenness=1.5)
    random, n = np.random.default_rng(0), len(flows)

    def drawn(codes: list[str]) -> pd.Index:
        return pd.Index(codes).take(random.integers(len(codes), size=n))

    table = pd.DataFrame(
        {
            "ENTRY": 24_000_000_000 + np.arange(n),
            "DATE": drawn([f"2024-03-{day:02}" for day in range(1, 32)]),
            "DECLARANT": flows["declarant"],
            "OFFICE": drawn([f"C{number:06}" for number in range(900)]),
            "PARTNER": drawn([f"{number:03}" for number in range(1, 240)]),
            "FLOW": drawn(["import"]),
            "PROCEDURE": drawn(["4000", "4200", "4071", "0700"]),
            "TRANSPORT": drawn(["sea", "air", "road", "rail"]),
            "PRODUCT": flows["product"],
            "QUANTITY_KG": flows["weight"],
            "VALUE_EUR": flows["value"],
        }
    )
    plain = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), path, plain)
    sizes = flows["product"].value_counts()
    print(
        f"{n:,} rows, {path.stat().st_size / 1e6:.0f} MB, {products:,} products of "
        f"{sizes.min():,} to {sizes.max():,} rows",
        file=sys.stderr,
    )


def measure(scale: float = 1.0) -> tuple[float, float, float]:
    """The seconds, those of the CPU, and the peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "month.csv")
        # In a process of its own: a child's peak memory starts from its parent's.
        products = max(1, round(10_000 * scale))
        writer = multiprocessing.Process(target=write_month, args=(source, products))
        writer.start()
        writer.join()
        command = [sys.executable, "-m", "fswidgets", "analyze", source, *_OPTIONS.split()]
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL}
        run = subprocess.Popen([*command, "--out", Path(folder, "results")], **quiet)
        _, status, usage = os.wait4(run.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit("The command failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return seconds, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0, help="the share of a month to run")
    print("{:.0f} s, {:.0f} s of CPU, peak {:.2f} GB".format(*measure(parser.parse_args().scale)))


if __name__ == "__main__":
    main()
