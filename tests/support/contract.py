"""Messages held against the published schemas."""

import json
from functools import cache

import jsonschema

from tests.support.machine import ROOT


@cache
def _validator(name):
    return jsonschema.Draft202012Validator(json.loads((ROOT / "docs" / "schemas" / f"{name}.json").read_text()))


def check(name, payload):
    _validator(name).validate(payload)


def read_out(path):
    """The records of an --out file, each checked."""
    records = [json.loads(line) for line in path.read_text().splitlines()]
    for record in records:
        if record["payload"] is not None:
            check(record["topic"].split("/")[3], record["payload"])
    return records


def payloads(records, name):
    return [each["payload"] for each in records if each["topic"].split("/")[3] == name and each["payload"]]
