"""Write the sample of the newest format: `python -m tests.workspace.write_saved`.

Run it only until that format is released. After that, its file must stay as it is.
"""

from pathlib import Path

import fswidgets as fs
from fswidgets.workspace.storage import VERSION

if __name__ == "__main__":
    table = fs.datasets.simulate_trade(150, realistic=True).drop(columns=["group", "true_price"])
    context = {"given": "origin", "date": "month", "party": "declarant"}
    space = fs.Workspace(fs.Dataset(table, "value", "weight", model="prices", **context))
    folder = Path(__file__).parent / "saved"
    space.save(folder / f"format-{VERSION}.fsw")
    space.labels.to_csv(folder / f"format-{VERSION}-labels.csv", index_label="row")
