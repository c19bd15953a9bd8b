"""What a call returns: the JSON of its command, and the same figures as data frames."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Records = list[dict[str, Any]]


def frame(records: Records | dict[str, Any], *index: str) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command line does without

    table = pd.DataFrame(records)
    return table.set_index(list(index)) if index and records else table


@dataclass(frozen=True, repr=False)
class Result:
    data: dict[str, Any]

    @property
    def notes(self) -> list[str]:
        """The warnings."""
        return self.data["notes"]

    def records(self) -> Records:
        """The rows of `--format csv`."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The table of `--format csv`."""
        return frame(self.records())

    def __repr__(self) -> str:
        from risk.views import as_table

        return as_table(self)
