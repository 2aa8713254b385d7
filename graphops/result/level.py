"""One level of a stored result: its record, and where its files are."""

from numbers import Integral
from typing import Any, NamedTuple

from graphops.errors import InputError
from graphops.result import files
from graphops.result.summary import chosen_level, levels_of
from graphops.storage.folder import Folder
from graphops.storage.names import redact


class Level(NamedTuple):
    root: Folder
    """The result's folder. It holds what the levels share: edges, names and strengths."""
    home: Folder
    """Where this level's own tables are. For the chosen level, that is the root."""
    run: dict[str, Any]

    @classmethod
    def open(cls, folder: Folder) -> "Level":
        """The chosen level of a result, or the level whose own folder this is."""
        run = files.read_run(folder)
        is_inner = run.get("level", 0) != chosen_level(run) and folder.parent.exists(files.RUN)
        return cls(folder.parent if is_inner else folder, folder, run)

    def at(self, number: int | None) -> "Level":
        """Another level of the same result, or with None this one."""
        if number is None:
            return self
        count = len(levels_of(self.run))
        if not (isinstance(number, Integral) and 0 <= number < count):
            have = f"levels 0 to {count - 1}" if count > 1 else "only level 0"
            raise InputError(
                f"{redact(self.root.url)}: there is no level {number!r}; it has {have}"
            )
        is_chosen = number == chosen_level(self.run)
        home = self.root if is_chosen else files.live(self.root) / files.level_folder(int(number))
        return self if home == self.home else Level(self.root, home, files.read_run(home))
