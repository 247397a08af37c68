"""The examples of the OpenAPI document, by schema. Their figures are made up."""

import json
from importlib.resources import files
from typing import Any

EXAMPLES: dict[str, Any] = json.loads(files("service.web").joinpath("examples.json").read_bytes())

_DAY = EXAMPLES["HistoryColumns"]
DAY_CSV = "".join(
    ",".join(map(str, row)) + "\n" for row in [_DAY, *zip(*_DAY.values(), strict=True)]
)
