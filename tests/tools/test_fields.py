"""The reference of fields is complete."""

import re

import pytest

from tools.reference.fields import DOCUMENTS, page, records_in

CHANGES = "solver.model.partial"


def records_of(model):
    yield model
    for field in model.model_fields.values():
        for record in records_in(field.annotation):
            yield from records_of(record)


@pytest.mark.parametrize("document", DOCUMENTS, ids=DOCUMENTS.values())
def test_every_field_has_a_description(document):
    fields = ((record, key, field) for record in records_of(document) for key, field in record.model_fields.items())
    assert {f"{record.__name__}.{key}" for record, key, field in fields if not field.description} == set()


def test_every_field_has_a_row():
    listed = set(re.findall(r"^\[?`\S*?(\w+)(?:\[\])?`", page(), re.MULTILINE))
    records = {record for document in DOCUMENTS for record in records_of(document) if record.__module__ != CHANGES}
    assert {key for record in records for key in record.model_fields} - listed == set()


def test_a_row_gives_the_default_and_the_range():
    rows = page().splitlines()
    assert "`source` | required | The node at one end" in rows
    assert any(row.startswith("`replan_tolerance` | 0.02 | ") and "(0–1)" in row for row in rows)
    assert any(row.startswith("`queue` |  | ") and "(0–7)" in row for row in rows)
