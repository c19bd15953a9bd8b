"""What a call returns: the JSON of its command, and the same figures as data frames."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from risk.files.storage import write_text

if TYPE_CHECKING:
    import pandas as pd

Records = list[dict[str, Any]]


def frame(records: Records | dict[str, Any], *index: str) -> "pd.DataFrame":
    """A data frame of rows or of columns, indexed by some of its columns."""
    import pandas as pd  # slow to import, and the command line does without

    table = pd.DataFrame(records)
    return table.set_index(list(index)) if index and records else table


def total_rows(section: dict[str, Any]) -> Records:
    """The totals of a result or of one of its groups, as rows like those of its positions."""
    return [{"instrument": "TOTAL", "currency": ccy, **x} for ccy, x in section["totals"].items()]


def by_group(data: dict[str, Any], rows: Callable[[dict[str, Any]], Records]) -> Records:
    """The `rows` of each of a result's groups, under the name of the group."""
    groups = data.get("groups", {}).items()
    return [{"group": name} | row for name, group in groups for row in rows(group)]


@dataclass(frozen=True, repr=False)
class Result:
    """The answer to a call. `data` is the command's JSON, and printing it gives its table."""

    data: dict[str, Any]
    inputs: dict[str, str]  # but for the curves and models, which `data` names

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

    def to_html(self, path: Any = None) -> str:
        """The page of `--html`, which is also written to `path` if there is one."""
        from risk.views import as_html

        page = as_html(self)
        if path is not None:
            write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        from risk.views import as_html

        return as_html(self, is_whole=False)

    def __repr__(self) -> str:
        from risk.views import as_table

        return as_table(self)
