"""Draw the manual's figures from simulated data: `python -m scripts.pictures docs/pictures`."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path

from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from PIL import Image

import fswidgets as fs

ONE_PANEL, TWO_PANELS = (7.0, 4.2), (9.0, 4.0)  # inches


def panel() -> Axes:
    return plt.subplots(figsize=ONE_PANEL, layout="constrained")[1]


def pair() -> list[Axes]:
    return list(plt.subplots(1, 2, figsize=TWO_PANELS, layout="constrained")[1])


def lines() -> Iterator[tuple[str, Axes]]:
    data = fs.Dataset(fs.datasets.simulate_lines(400, 3, outliers=0.03), y="y", x="x")
    yield "answer", fs.analyze(data).plot(ax=panel())
    yield "tclust-fit", fs.fit(data, k=3, c=8, alpha=0.05).plot(ax=panel())
    yield "tclust-grid", fs.fit_grid(data, alpha=0.05).plot(["car-bike", "elbow"], ax=pair())[0]
    yield "tclust-alpha", fs.monitor_alpha(data, k=3, c=8).plot(ax=panel())
    yield "search-starts", fs.random_starts(data).plot(ax=panel())

    with plt.style.context(["grayscale", {"font.family": "serif", "font.size": 9}]):
        axes = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")[1]
        fs.analyze(data).plot(["groups", "residuals"], ax=axes)
        yield "figures-grey", axes[0]


def one_search() -> Iterator[tuple[str, Axes]]:
    data = fs.Dataset(fs.datasets.simulate_lines(200, 1, outliers=0.05), y="y", x="x")
    left, right = pair()
    data.plot(ax=left)
    yield "search-one", fs.forward_search(data).plot(ax=right)


def prices() -> Iterator[tuple[str, Axes]]:
    table = fs.datasets.simulate_trade(realistic=True)
    data = fs.Dataset(table, y="value", x="weight", model="prices", given="origin", date="month")
    yield "prices", fs.analyze(data).plot(ax=panel())


def save(axes: Axes, path: Path) -> None:
    """A palette keeps the file small."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.savefig(file := io.BytesIO(), format="png", dpi=100)
    plt.close(figure)
    picture = Image.open(file).convert("RGB")
    picture.quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main(folder: Path) -> None:
    plt.switch_backend("agg")
    folder.mkdir(parents=True, exist_ok=True)
    for pictures in (lines, one_search, prices):
        for name, axes in pictures():
            save(axes, folder / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
