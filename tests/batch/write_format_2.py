"""Write saved/format-2 anew: `python -m tests.batch.write_format_2`. Never once it is released."""

import shutil
from pathlib import Path

import fswidgets as fs
from tests.batch.trade import PRICES, imports

if __name__ == "__main__":
    folder = Path(__file__).parent / "saved" / "format-2"
    shutil.rmtree(folder, ignore_errors=True)
    fs.analyze_each(imports(), "product", **PRICES, out=folder)
    (folder / "report.html").unlink()  # large, and not needed to open the folder
