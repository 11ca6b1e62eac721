"""For `pytest --nbval-lax notebooks`, which runs the lessons with their checks."""

import os
from pathlib import Path

# Tests never download. Given a folder without the published data, lesson 6 leaves its tables out.
if not os.environ.get("FSWIDGETS_DATA"):
    os.environ["FSWIDGETS_DATA"] = str(Path(__file__).with_name("no-published-data"))
