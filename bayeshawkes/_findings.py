"""Findings: what the library warns of or notes, each with a code, a message and a remedy."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

_PACKAGE = Path(__file__).parent


class Option(NamedTuple):
    """An argument that a remedy asks for. Python and the command line each spell it their way."""

    name: str
    #: ``None`` if the user must choose it.
    value: str | float | bool | None = None
    #: The Python to type, where that is not simply ``name=value``.
    python: str | None = None

    def __str__(self) -> str:
        return self.python or f"{self.name}={'' if self.value is None else repr(self.value)}"


class Remedy(str):
    """What to do, as text for Python users, which remembers the options that it names.

    Each ``{}`` in the template takes one filler: an option, another remedy, or plain text. A user's
    own text goes in as a filler, since it may hold braces.
    """

    pieces: tuple[str | Option, ...]

    def __new__(cls, template: str, *fillers: "str | Option") -> Self:
        first, *others = template.split("{}") if fillers else [template]
        pieces: list[str | Option] = [first]
        for filler, text in zip(fillers, others, strict=True):
            pieces += [*filler.pieces, text] if isinstance(filler, Remedy) else [filler, text]
        remedy = super().__new__(cls, "".join(map(str, pieces)))
        remedy.pieces = tuple(piece for piece in pieces if piece != "")
        return remedy

    def spelled(self, spell: Callable[[Option], str]) -> str:
        """Return the text, with each option written by ``spell``."""
        return "".join(spell(p) if isinstance(p, Option) else p for p in self.pieces)


@dataclass(frozen=True)
class Finding:
    """Something to know about a record, a model or a fit. ``str`` gives it as it was warned of.

    Parameters
    ----------
    code : str
        Names the kind of finding, such as ``"cycle"``. Codes stay the same between releases.
    message : str
        What was found, and what it does to the result.
    remedy : str
        What to do about it.
    is_warning : bool, default True
        False for a note, which is listed but not warned of.

    Examples
    --------
    >>> import warnings, bayeshawkes as bh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = bh.Discrete([0, 1, 2])
    >>> caught[0].message.finding.code
    'rescaled-shares'
    """

    code: str
    message: str
    remedy: Remedy
    is_warning: bool = True

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}"


class HawkesWarning(UserWarning):
    """The data needed special handling, or a result should not be trusted.

    Attributes
    ----------
    code : str
        Names the kind of warning, such as ``"cycle"``.
    finding : Finding
        The same code, with the message and the remedy apart.

    Examples
    --------
    >>> import warnings, bayeshawkes as bh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = bh.Discrete([0, 1, 2])
    >>> caught[0].category.__name__, caught[0].message.code
    ('HawkesWarning', 'rescaled-shares')
    """

    code: str | None = None
    finding: Finding | None = None


def warn(code: str, message: str, remedy: str, *fillers: str | Option) -> None:
    """Issue a :class:`HawkesWarning`. The ``fillers`` go into the remedy, as in :class:`Remedy`."""
    report(Finding(code, message, _as_remedy(remedy, fillers)))


def note(code: str, message: str, remedy: str, *fillers: str | Option) -> None:
    """Record a finding that deserves no warning."""
    report(Finding(code, message, _as_remedy(remedy, fillers), is_warning=False))


def report(finding: Finding) -> None:
    """Hand a finding to each listener, innermost first, and warn of it unless one keeps it."""
    for findings, keeps in reversed(_LISTENERS.get()):
        findings.append(finding)
        if keeps:
            return
    if finding.is_warning:
        warning = HawkesWarning(str(finding))
        warning.code, warning.finding = finding.code, finding
        warnings.warn(warning, stacklevel=_depth_of_users_line())


@contextmanager
def collected_findings(*, silent: bool = True) -> Iterator[list[Finding]]:
    """Gather this thread's findings in a list. If ``silent``, they go no further.

    Python's own filters would not do, since all threads share them.
    """
    findings: list[Finding] = []
    token = _LISTENERS.set((*_LISTENERS.get(), (findings, silent)))
    try:
        yield findings
    finally:
        _LISTENERS.reset(token)


def describe_findings(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """Return findings as values that JSON can hold. An option becomes a list."""
    return [
        vars(finding)
        | {"remedy": [list(p) if isinstance(p, Option) else p for p in finding.remedy.pieces]}
        for finding in findings
    ]


def rebuild_findings(described: Iterable[dict[str, Any]]) -> list[Finding]:
    """Undo :func:`describe_findings`."""
    findings = []
    for entry in described:
        pieces = [piece if isinstance(piece, str) else Option(*piece) for piece in entry["remedy"]]
        remedy = Remedy("{}" * len(pieces), *pieces)
        findings.append(Finding(entry["code"], entry["message"], remedy, entry["is_warning"]))
    return findings


#: The open lists of :func:`collected_findings`, each with whether it is silent.
_LISTENERS: ContextVar[tuple[tuple[list[Finding], bool], ...]] = ContextVar("listeners", default=())


def _as_remedy(remedy: str, fillers: tuple[str | Option, ...]) -> Remedy:
    return remedy if isinstance(remedy, Remedy) and not fillers else Remedy(remedy, *fillers)


def _depth_of_users_line() -> int:
    """Return the ``stacklevel`` at which the caller's stack leaves this package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
