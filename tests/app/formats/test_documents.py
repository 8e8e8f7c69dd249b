import json
import re
import unicodedata

import pytest

from app.formats.documents import read_json, read_plan, read_snapshot
from solver.model.errors import InputError
from solver.model.snapshot import MAX_BYTES
from tests.samples import mast_and_hub


@pytest.mark.parametrize("escaped", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_snapshot_saved_on_windows_or_macos_equals_the_clean_one(encoding, escaped):
    clean = json.dumps(mast_and_hub(), indent=2).replace("mast", "Città").replace("video", "vidéo")
    saved = json.dumps(json.loads(unicodedata.normalize("NFD", clean)), indent=2, ensure_ascii=escaped)
    assert read_snapshot(saved.replace("\n", "\r\n").encode(encoding)).to_dict() == json.loads(clean)


def test_a_plan_is_read():
    assert read_plan(b'{"status": "unknown", "version": 3}').status == "unknown"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"links": [{}, {"up": true, "up": false}]}', 'links[1].up: duplicate key "up"'),
        ('{"a": [1, NaN]}', "a[1]: should be a finite number, not NaN"),
        ('{"a": -Infinity}', "a: should be a finite number"),
        ('{"a": 1e999}', "a: should be a finite number"),
        pytest.param('{"a": ' + "9" * 100_000 + "}", "a: is a number of 100,000 digits", id="huge integer"),
        pytest.param("[" * 40 + "]" * 40, "nested more than 32", id="deep"),
        pytest.param("[" * 100_000, "nested more than 32", id="endless"),
        ('{"a": "\\ud800"}', "half of a Unicode character"),
        ('{"\\ud800": 1}', "half of a Unicode character"),
        ('{\n  "a": 1\n  "b": 2}', "line 3, column 3: invalid JSON"),
        ('{"a": [1,]}', "no comma after the last item"),
        ('// mine\n{"a": 1}', "line 1, column 1: JSON has no comments"),
        ("{“a”: 1}", "straight double quotes"),
        ('{"a": 1,5}', "decimal point"),
        ('{"a": [1', "cut short"),
        ("{}\n{}", "line 2, column 1: more follows"),
        ("source,target", "sliceplan import"),
    ],
)
def test_bad_json_is_refused_with_its_place_and_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_json(text.encode())


def test_input_past_the_limits_is_refused_before_it_is_parsed():
    with pytest.raises(InputError, match="32 MiB"):
        read_json(b"x" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="5,000,000 values"):
        read_json(b"[]," * 3_000_000)


def test_a_whole_number_may_be_written_with_a_point():
    document = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 3, "snssai": {"sst": 1.0}}])
    assert read_snapshot(json.dumps(document).encode()).traffic_types[0].snssai.sst == 1
