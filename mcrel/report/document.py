"""What a command has to say, apart from the format in which it is written. All strings are plain text."""

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Table:
    title: str  # may be empty for the main table
    headers: list[str]
    rows: list[list[str]]
    text_columns: int = 0  # this many columns on the left hold words, and the rest numbers
    notes: list[str] = field(default_factory=list)
    # A page puts a lead table above the chart. The terminal leaves an appendix out.
    place: Literal["lead", "body", "appendix"] = "body"


@dataclass(frozen=True)
class Series:
    label: str
    x: list[float]
    y: list[float]
    low: list[float]
    high: list[float]
    joined: bool = True  # a line inside a band, or else points with error bars


@dataclass(frozen=True)
class Limit:
    x: float
    y: float


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    series: list[Series]
    categories: list[str] = field(default_factory=list)  # if given, x counts these from 0
    limits: list[Limit] = field(default_factory=list)
    caption: str = ""
    log_x: bool | None = None  # None leaves it to the values
    log_y: bool | None = None
    below: "Chart | None" = None  # a second panel
    may_jump: bool = False  # it is of the state at an instant, which tests and phases change at once
    line: Series | None = None  # the true curve between the points of the first series
    note: str = ""  # under the chart of a page


@dataclass(frozen=True)
class Stretch:
    """A branch of an event tree, which leaves `from_row` at the left edge of a column and goes on in `row`."""

    column: int  # -1 for the initiating event
    from_row: int
    row: int
    state: str


@dataclass(frozen=True)
class EventTreeDiagram:
    title: str
    headings: list[str]  # of the functional events: a name, and perhaps a description on a second line
    stretches: list[Stretch]
    ending_headers: list[str]
    rows: list[list[str]]  # what stands at the end of each path


@dataclass(frozen=True)
class Answer:
    subject: str
    value: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    tables: list[Table]
    facts: list[tuple[str, str]] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # what a reader must not miss
    notes: list[str] = field(default_factory=list)
    verdict: str | None = None  # pass, fail or inconclusive
    conclusion: str = ""  # the verdict as a sentence
    answers: list[Answer] = field(default_factory=list)  # these open a page
    method: list[str] = field(default_factory=list)  # paragraphs, for a page
    chart: Chart | None = None
    event_trees: list[EventTreeDiagram] = field(default_factory=list)
    records: list[dict[str, Any]]  # the rows of the CSV
    data: dict[str, Any]  # the JSON
