"""A project that several windows have open: none overwrites what it has not seen, and changes can
be undone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mainsight.errors import InputError
from mainsight.notices import Notice
from mainsight.project.compute.memory import Memory
from mainsight.project.project import Project
from mainsight.project.spec.decisions import KINDS, Decisions
from mainsight.project.spec.document import migrated_content

_MOST_UNDOS = 200


class Conflict(InputError):
    def __init__(self) -> None:
        super().__init__(
            Notice.error(
                "project-changed-elsewhere",
                "The project was changed in another tab or by hand, so this change was not saved. "
                "Reload the page, and make it again.",
            )
        )


@dataclass(eq=False)
class Shared:
    folder: Path
    memory: Memory = field(default_factory=Memory)
    changes: list[tuple[str, str]] = field(default_factory=list)
    """The decisions before and after each."""


class ViewedProject(Project):
    """One window's hold on a project, with the decisions as that window has seen them."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared.folder)
        self.shared, self._memory = shared, shared.memory
        self._seen = self._folder.read_decisions()

    @property
    def decisions(self) -> Decisions:
        return self._workspace(self._seen).decisions

    @property
    def changed_elsewhere(self) -> bool:
        return self._folder.read_decisions() != self._seen

    @property
    def can_undo(self) -> bool:
        return bool(self.shared.changes) and self.shared.changes[-1][1] == self._seen

    def _save(self, before: str, after: str) -> None:
        if before != self._seen:
            raise Conflict
        super()._save(before, after)
        self._seen = after
        if after != before:
            self.shared.changes[:] = [*self.shared.changes[1 - _MOST_UNDOS :], (before, after)]

    @contextmanager
    def as_one_change(self) -> Iterator[None]:
        """What is saved within is undone together."""
        changes, start = self.shared.changes, self._seen
        last = changes[-1] if changes else None
        try:
            yield
        finally:
            while (
                len(changes) > 1
                and changes[-1][0] != start
                and changes[-2] is not last
                and changes[-1][1] == self._seen
            ):
                changes[-2:] = [(changes[-2][0], self._seen)]

    def undo(self) -> list[str]:
        """Returns the items that were put back."""
        with self._folder.editing():
            if self.changed_elsewhere or not self.can_undo:
                raise Conflict
            self._folder.write_decisions(self.shared.changes[-1][0])
            self._seen, undone = self.shared.changes.pop()
        old, new = map(_items, (self._seen, undone))
        return [item for item in old | new if old.get(item) != new.get(item)]


def _items(text: str) -> dict[str, object]:
    tables = migrated_content(text)
    named = {
        f"{kind}.{name}": item for kind in KINDS for name, item in tables.pop(kind, {}).items()
    }
    return tables | named
