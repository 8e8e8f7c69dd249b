import pytest

from tools.reference.pages import FOLDER, PAGES, text_of


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_what_the_source_says(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == text_of(name), "Run `make reference`."
