"""Reports and figures that were made lately, kept in memory within a bound."""

Key = tuple[str, ...]


class Recent:
    """For one thread. The least recently kept goes first."""

    def __init__(self, most_bytes: int, most_items: int) -> None:
        self._most_bytes, self._most_items = most_bytes, most_items
        self._items: dict[Key, bytes] = {}

    def get(self, key: Key) -> bytes | None:
        return self._items.get(key)

    def keep(self, key: Key, content: bytes) -> None:
        items = self._items
        items.pop(key, None)
        if len(content) <= self._most_bytes:
            items[key] = content
        while len(items) > self._most_items or sum(map(len, items.values())) > self._most_bytes:
            del items[next(iter(items))]

    def forget(self, start: Key) -> None:
        """All whose keys start so."""
        self._items = {key: kept for key, kept in self._items.items() if key[: len(start)] != start}
