"""Which counts of a table to read."""

from dataclasses import dataclass

from bayeshawkes._checks import one_of
from bayeshawkes._readers.inputs import Column, Columns, Selection
from bayeshawkes._readers.table import Table


@dataclass
class CountOptions:
    """Which counts to read, and how. The fields are arguments of the reader."""

    count: Columns | None = None
    channel: Columns | None = None
    select: Selection | None = None
    imported: Column | None = None
    cumulative: bool | None = None
    negative: str | None = None
    blank: str | None = None
    trial: Columns | None = None
    reported: Columns | None = None
    sum_over: Columns | None = None

    def __post_init__(self) -> None:
        for name, options in [("negative", ("missing", "zero")), ("blank", ("missing", "skip"))]:
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), options)
        if self.cumulative not in (None, True, False):
            raise ValueError(f"cumulative= must be True or False, got {self.cumulative!r}.")
        if self.reported is None and isinstance(self.count, bool):
            raise ValueError("Without reported=, count= must name a column; or use read_events.")
        if self.names_trials and self.channel is not None:
            raise ValueError(
                "The series of counts are either trials or channels; leave out trial= or channel=."
            )

    @property
    def names_trials(self) -> bool:
        """Whether the series were said to be trials."""
        return self.trial is not None and self.trial is not False

    @property
    def names_labels(self) -> bool:
        """Whether any argument says what the labels of the rows are."""
        return bool(self.channel or self.trial or self.sum_over) or self.select is not None

    def columns(self, table: Table, *arguments: str) -> list[str]:
        """Return the columns that some of the arguments name. True and False name none."""
        given = {name: getattr(self, name) for name in arguments}
        named = [name for name in given if not isinstance(given[name], bool | None)]
        return [column for name in named for column in table.columns(name, given[name])]
