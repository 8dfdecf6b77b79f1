"""Models with answers that were computed independently of this library."""

import json
from pathlib import Path

CASES = json.loads(Path(__file__).with_name("reference.json").read_text())
