import pytest

from app.formats.header import Heading, find_header
from app.formats.table import LimitError, RowLimit, Table
from app.formats.text import ignore

TEXT = "source,target\na,b\n\n# a comment\na,c\nb,c\n"
BROKEN_ROW = 'c,"d\n'


def table_of(text, limit):
    headings = [Heading((name,), required=True) for name in ("source", "target")]
    return Table(text, find_header(text, headings), ignore, limit=limit)


@pytest.mark.parametrize(("most", "of"), [(3, ()), (2, ["source"]), (3, ["source", "target", "absent"])])
def test_a_table_may_reach_its_limit_and_is_read_no_further_than_the_row_that_passes_it(most, of):
    assert table_of(TEXT, RowLimit(most, "is too much.", of)).cells("target") == ["b", "c", "c"]
    with pytest.raises(LimitError, match=r"^line 6: is too much\.$"):
        table_of(TEXT + BROKEN_ROW, RowLimit(most - 1, "is too much.", of))
