"""Where results go: the console, a folder of files, and the report."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from textwrap import indent
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import bayeshawkes as bh
from bayeshawkes._cli.answers.trust import caution
from bayeshawkes._cli.answers.wording import Statement
from bayeshawkes._cli.modelling import AnyModel
from bayeshawkes._cli.report import Report, cell_text
from bayeshawkes._findings import Finding
from bayeshawkes._models.atomic import write_whole
from bayeshawkes._typing import Array, Fit

#: The places in a text where a spreadsheet would start a formula: before a sign, ``=`` or ``@``
#: that opens a cell, unless it is a negative number. Some also open cells at semicolons and tabs.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[\s"]*[-+=@])(?!-[\d.]+$)""")
#: Figures are saved at this many dots per inch, which trades sharpness against the report's size.
_DPI = 120


class Output:
    """The results for one file. Each file is written whole, or not at all."""

    def __init__(self, folder: str, source: str) -> None:
        self._folder = Path(folder).expanduser()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._title = Path(source).name.encode(errors="replace").decode()
        self._source = Path(source).expanduser().resolve()
        self.report = Report(self._title)
        self._written: list[str] = []
        self._answer: list[Statement] = []
        #: Whether the predictive check found the data unlike the fit.
        self.failed_check = False
        plt.switch_backend("agg")

    def answer(self, statements: Iterable[Statement]) -> None:
        """Add to the answer, which opens the report and is printed last."""
        for statement in statements:
            self._answer.append(statement)
            self.report.statement(*statement)

    def print_answer(self, doubt: str | None = None) -> None:
        """Print the answer, under any line of doubt."""
        print("\nAnswer (any brackets hold 90% intervals)", *filter(None, [doubt]), sep="\n")
        for topic, text, table in self._answer:
            print(f"{topic}: {text}")
            if table is not None:
                print(indent(table.to_string(index=False), "  "))
        print(flush=True)

    def say(self, section: str, text: str, table: pd.DataFrame | None = None) -> None:
        """Print a result and any table of it, and put them in the report."""
        print(text, flush=True)
        self.report.text(section, text)
        if table is not None:
            print(table.astype(object).map(cell_text).to_string(index=False), flush=True)
            self.report.table(section, table)

    def fit(self, model: AnyModel, idata: Fit) -> None:
        """Save a fit."""
        model.save(self._folder / "fit.nc", idata)
        self._announce("fit.nc")

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Write a CSV file."""
        self._write(name, csv_of(table))

    def figure(
        self, name: str, axes: Axes | Array, section: str = "Estimates", caption: str = ""
    ) -> None:
        """Write the figure that holds ``axes``, and put it in the report."""
        figure, png = np.asarray(axes).flat[0].figure, io.BytesIO()
        figure.suptitle(f"{self._title}\n{figure.get_suptitle()}".strip(), parse_math=False)
        figure.savefig(png, format="png", dpi=_DPI)
        plt.close(figure)
        self._write(name, png.getvalue())
        self.report.figure(section, png.getvalue(), caption)

    def finish(self, warnings: list[Finding], command: str) -> None:
        """Print the answer, and write the report."""
        line = caution(warnings, failed_check=self.failed_check)
        if line is not None:
            self.report.headline(*line)
        self.print_answer(None if line is None else line[0])
        for finding in warnings:
            self.report.warning(finding)
        self.report.lines("This run", command)
        files = ", ".join(self._written)
        self.report.text("This run", f"bayeshawkes {bh.__version__} also wrote {files}.")
        self._write("report.html", self.report.html())

    def _write(self, name: str, content: bytes) -> None:
        """Write a file into the folder."""
        if (self._folder / name).resolve() == self._source:
            raise ValueError(f"{name} would replace the file that was read; give another --out.")
        write_whole(self._folder / name, content)
        self._announce(name)

    def _announce(self, name: str) -> None:
        self._written.append(name)
        print(f"Wrote {self._folder / name}", flush=True)


def csv_of(table: pd.DataFrame) -> bytes:
    """Return a table as CSV, in which a spreadsheet will take no text for a formula."""
    texts = {
        name: pd.Series(map(_as_text, cells), table.index, object)
        for name, cells in table.items()
        if cells.dtype.kind == "O"
    }
    return table.assign(**texts).to_csv(index=False).encode(errors="replace")


def _as_text(cell: Any) -> Any:
    # The csv module leaves a lone carriage return unquoted, where it would end the row.
    return _FORMULA.sub("'", cell.replace("\r", "\n")) if isinstance(cell, str) else cell
