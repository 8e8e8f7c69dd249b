"""A long list of JSON objects, stored in pages, so that a few can be read or replaced without unpacking the rest."""

from collections.abc import Mapping, Sequence
from typing import Any, Self
from zlib import crc32

from pydantic_core import from_json, to_json

from app.store.connection import pack, unpack

Entry = dict[str, Any]
Key = str | tuple[str, str]

_PAGE_ENTRIES = 512
"""How many entries a page has, which is part of the store's format.

A page takes about 0.1 ms to unpack, and the longest list has 391 pages.
"""


class PagedList:
    """A list of JSON objects that are found by key, and stored as several compressed documents.

    For a list called `links`, the documents are these:

    - `links` has the number of entries, the number of index pages, and the entries' size in bytes.
    - `links:0`, `links:1` and so on have the entries in their order, one a line.
    - `links:index:0` and so on give the position for each key. A key's checksum says which of them has it.
    """

    def __init__(self, name: str, documents: Mapping[str, bytes]) -> None:
        self._name, self._documents = name, documents
        figures: list[int] = from_json(unpack(documents[name]))
        self._length, self._index_count, self.size = figures
        self._pages: dict[str, list[bytes]] = {}
        self._indexes: dict[str, dict[str, int]] = {}
        self._edited: set[str] = set()

    @classmethod
    def of(cls, name: str, keys: Sequence[Key], entries: Sequence[Entry]) -> Self:
        """Build a new list from entries and their keys."""
        paged = cls(name, {name: pack(to_json((0, len(entries) // _PAGE_ENTRIES + 1, 0)))})
        paged._edited.add(name)
        for key, entry in zip(keys, entries, strict=True):
            paged._append(to_json(key), to_json(entry))
        return paged

    def find(self, key: Key) -> Entry | None:
        position = self._position(to_json(key))
        if position is None:
            return None
        entry: Entry = from_json(self._page(self._page_name(position))[position % _PAGE_ENTRIES])
        return entry

    def put(self, key: Key, entry: Entry) -> None:
        """Replace the entry with this key, or else add it at the end."""
        line = to_json(entry)
        if (position := self._position(to_json(key))) is None:
            self._append(to_json(key), line)
            return
        name, place = self._page_name(position), position % _PAGE_ENTRIES
        if (earlier := self._page(name)[place]) != line:
            self._page(name)[place] = line
            self.size += len(line) - len(earlier)
            self._edited.add(name)

    def new_documents(self) -> dict[str, bytes]:
        """Return the documents that have changed since the list was read, and so must be stored."""
        texts = {self._name: to_json((self._length, self._index_count, self.size))}
        texts |= {name: b"\n".join(page) for name, page in self._pages.items() if name in self._edited}
        texts |= {name: to_json(index) for name, index in self._indexes.items() if name in self._edited}
        return {name: pack(text) for name, text in texts.items()} if self._edited else {}

    def to_json(self) -> bytes:
        names = map(self._page_name, range(0, self._length, _PAGE_ENTRIES))
        return b"[%s]" % b",".join(b",".join(self._page(name)) for name in names)

    def _append(self, key: bytes, line: bytes) -> None:
        page, index = self._page_name(self._length), self._index_name(key)
        self._page(page).append(line)
        self._index(index)[key.decode()] = self._length
        self._length, self.size = self._length + 1, self.size + len(line) + len(",")
        self._edited.update((page, index))

    def _position(self, key: bytes) -> int | None:
        return self._index(self._index_name(key)).get(key.decode())

    def _page_name(self, position: int) -> str:
        return f"{self._name}:{position // _PAGE_ENTRIES}"

    def _index_name(self, key: bytes) -> str:
        return f"{self._name}:index:{crc32(key) % self._index_count}"

    def _page(self, name: str) -> list[bytes]:
        if name not in self._pages:
            self._pages[name] = unpack(self._documents[name]).split(b"\n") if name in self._documents else []
        return self._pages[name]

    def _index(self, name: str) -> dict[str, int]:
        if name not in self._indexes:
            self._indexes[name] = from_json(unpack(self._documents[name])) if name in self._documents else {}
        return self._indexes[name]
