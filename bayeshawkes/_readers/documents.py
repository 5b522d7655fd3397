"""JSON, JSON Lines, GeoJSON and QuakeML. Nothing that they refer to is fetched or expanded."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.frames import from_frame
from bayeshawkes._readers.grid import Grid, cells_of, check_shape, columns_of, spelled

#: The start of a JSON document.
_JSON = rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|null|[-\d.eE+]+\s*(?:,|\]\s*$)))'
#: The start of an XML document.
_XML = rb"\s*<(?:\?xml|!DOCTYPE|!--|(?:\w+:)?quakeml|[\w:]+(?: xmlns|>\s*<))"
#: The coordinates of a point, in the order of GeoJSON.
_PLACE = ("longitude", "latitude", "depth")
#: A pair of numbers under such a key describes the record, and is no series of its own.
_EXTENTS = {"window", "interval", "range", "span", "bounds", "limits", "period", "shape"}


def not_read(name: str) -> ValueError:
    """Return the error for a format that there is no reader for."""
    return ValueError(
        f"This is {name}. That format is not read; export the table as CSV, xlsx or Parquet, or "
        "load it yourself and pass the data frame."
    )


def read(raw: bytes, notes: list[str]) -> Grid | None:
    """Return the cells of a document in UTF-8, or None if it is plain text."""
    if re.match(_XML, raw):
        return _quakeml(raw.decode().lstrip(), notes)
    if not re.match(_JSON, raw):
        return None
    try:
        return _find_table(_json(raw.decode(), notes), notes)
    except RecursionError as error:
        raise ValueError("The JSON is nested too deeply to hold a table.") from error


def _json(text: str, notes: list[str]) -> Any:
    try:
        documents = list(_json_lines(text))
    except ValueError as error:
        raise ValueError(f"The file starts as JSON, but is not valid: {error}.") from error
    notes.append("JSON Lines format" if len(documents) > 1 else "JSON format")
    return documents if len(documents) > 1 else documents[0]


def _json_lines(text: str) -> Iterator[Any]:
    decoder, at, blank = json.JSONDecoder(), 0, re.compile(r"[\s,]*")
    while (gap := blank.match(text, at)) and gap.end() < len(text):
        value, at = decoder.raw_decode(text, gap.end())
        yield value


def _find_table(document: Any, notes: list[str]) -> Grid:
    """Find the table in any of the layouts that pandas, R and web services write."""
    if isinstance(document, list):
        return _from_rows(document, notes)
    if isinstance(document, dict) and isinstance(document.get("features"), list):
        notes.append("GeoJSON features")
        return _from_rows(document["features"], notes)
    values = list(document.values()) if isinstance(document, dict) else []
    if not values:
        raise ValueError("The JSON holds no table.")
    if isinstance(document.get("columns"), list) and _all(document.get("data"), list):
        frame = pd.DataFrame(document["data"], document.get("index"), document["columns"], object)
        return from_frame(frame.rename_axis("index" if "index" in document else None))
    if _all(values, list) and not any(_all(v, (dict, list)) for v in values):
        return _from_lists(document, notes)
    alike = _all(values, dict) and all(v.keys() == values[0].keys() for v in values)
    if alike and len(values) + len(values[0]) > 2:
        frame = pd.DataFrame(document, dtype=object)
        by_row = all(key[:1].isdigit() for key in document)
        frame = frame.T if by_row else frame
        counted = all(str(key).isdigit() and len(key) < 9 for key in frame.index)
        return from_frame(frame.reset_index(drop=True) if counted else frame.rename_axis("time"))
    inner = {k: v for k, v in document.items() if isinstance(v, list | dict)}
    if not inner:
        return from_frame(pd.DataFrame({"time": list(document), "value": values}, dtype=object))
    tables = [k for k, v in inner.items() if _all(v, (dict, list))]
    if len(tables) > 1:
        raise ValueError(f"The JSON holds the tables {tables[:20]}; load it, and pass one frame.")
    (key,) = tables or [max(inner, key=lambda k: len(str(inner[k])))]
    if tables or isinstance(inner[key], dict):
        notes.append(f"the table under {key!r}")
        return _find_table(inner[key], notes)
    lists = {k: v for k, v in inner.items() if isinstance(v, list)}
    if not any(map(_is_time, lists)):
        lists = _without(lists, [k for k in lists if len(lists[k]) != len(lists[key])], notes)
    return _from_lists(lists, notes)


def _from_lists(lists: dict[str, list[Any]], notes: list[str]) -> Grid:
    """Read lists of one length as columns, and others as series, unless one of them is the time."""
    if len(set(map(len, lists.values()))) > 1:
        extents = [k for k, v in lists.items() if len(v) <= 2 and _EXTENTS & set(words(k))]
        lists = _without(lists, extents, notes) or lists
        timed = list(filter(_is_time, lists))
        sizes = {len(lists[key]) for key in timed}
        if len(sizes) == 1 and any(headings.is_event_time(key.removesuffix("s")) for key in timed):
            lists = _without(lists, [k for k in lists if len(lists[k]) not in sizes], notes)
    if len(set(map(len, lists.values()))) > 1:
        return _from_trains(lists, notes)
    return from_frame(pd.DataFrame(lists, dtype=object))


def _is_time(key: str) -> bool:
    return headings.is_time(key) or headings.is_date(key.removesuffix("s"))


def _without(lists: dict[str, list[Any]], keys: list[str], notes: list[str]) -> dict[str, Any]:
    if keys:
        notes.append(f"not read, as they are no columns of the table: the lists {keys[:20]}")
    return {k: v for k, v in lists.items() if k not in keys}


def _from_rows(rows: list[Any], notes: list[str]) -> Grid:
    if _all(rows, dict):
        records = [_flat(_feature(row) if row.get("type") == "Feature" else row) for row in rows]
        check_shape(len(records), len(set().union(*records)))
        frame = pd.DataFrame(records, dtype=object)
        return from_frame(_with_usgs_times(frame) if rows[0].get("type") == "Feature" else frame)
    if not _all(rows, list):
        return from_frame(pd.DataFrame({0: rows}, dtype=object))
    if any(rows) and all(isinstance(event, dict) for row in rows for event in row):
        return _from_rows([{"trial": i} | e for i, row in enumerate(rows) for e in row], notes)
    lengths = set(map(len, rows))
    if len(lengths) > 1 or max(lengths) > max(len(rows), 20):
        return _from_trains(dict(enumerate(rows)), notes)
    # The first row may be a heading, as in a text file.
    return Grid(cells_of(columns_of([list(map(spelled, row)) for row in rows])).rename_axis("Row"))


def _from_trains(trains: dict[Any, list[Any]], notes: list[str]) -> Grid:
    notes.append("each list as a series of times")
    rows = [(label, time) for label, times in trains.items() for time in times]
    return from_frame(pd.DataFrame(rows, columns=["series", "time"], dtype=object))


def _all(values: Any, kind: Any) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(v, kind) for v in values)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        name = prefix + key
        flat |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    """Return the properties of a GeoJSON feature, and its place if it is a point."""
    geometry, properties = (feature.get(key) for key in ("geometry", "properties"))
    geometry = geometry if isinstance(geometry, dict) else {}
    point = geometry.get("coordinates") if geometry.get("type") == "Point" else None
    place = dict(zip(_PLACE, point, strict=False)) if isinstance(point, list) else {}
    place |= {"id": feature["id"]} if "id" in feature else {}
    return place | (properties if isinstance(properties, dict) else {})


def _with_usgs_times(frame: pd.DataFrame) -> pd.DataFrame:
    """Spell out the USGS's milliseconds from 1970, which near that year are not known by size."""
    if "mag" not in frame or "time" not in frame:
        return frame
    ticks = pd.to_numeric(frame["time"].map(spelled), errors="coerce").dropna()
    largest = ticks.abs().max()
    # Below 1e10 they may be seconds, unless other fields show whose file it is.
    if largest < 1e14 and (largest > 1e10 or {"magType", "net", "ids"} <= set(frame)):
        frame.loc[ticks.index, "time"] = [f"{np.datetime64(round(t), 'ms')}Z" for t in ticks]
    return frame


def _quakeml(text: str, notes: list[str]) -> Grid:
    rows, root, unsettled = [], None, Counter[str]()
    try:
        nodes = ElementTree.iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True)
        for moment, node in nodes:
            tag = node.tag.rpartition("}")[2]
            if (root := root or tag).lower() not in ("quakeml", "eventparameters"):
                raise not_read(f"XML with the root <{root[:40]}>, and not QuakeML")
            if moment == "end" and tag == "event":
                rows.append(_quake(node, unsettled) | {"publicID": node.get("publicID")})
                node.clear()
    except DefusedXmlException as error:
        raise ValueError("The XML has a DOCTYPE, which is never expanded; remove it.") from error
    except ElementTree.ParseError as error:
        raise ValueError(f"The file starts as XML, but is not valid: {error}.") from error
    notes.append("QuakeML format")
    for name, size in unsettled.items():
        notes.append(f"{size:,} event(s) single out none of their {name}s, and the first is listed")
    frame = pd.DataFrame(rows, dtype=object)
    if unsettled["magnitude"]:
        # No column is then plainly the magnitude, so mark= must choose.
        return from_frame(frame.rename(columns={"magnitude": "first_magnitude"}))
    return from_frame(frame.filter(regex=r"^(?!magnitude\.)"))


def _quake(event: Any, unsettled: Counter[str]) -> dict[str, str | None]:
    origin, magnitude = (_preferred(event, name, unsettled) for name in ("origin", "magnitude"))
    row = {n: _value(origin, n) for n in ("time", *_PLACE)}
    # QuakeML times are in UTC, whether or not they say so.
    if (time := row["time"]) and not re.search(r"(?:Z|[-+]\d\d:\d\d)$", time):
        row["time"] = time + "Z"
    row |= {"magnitude": _value(magnitude, "mag"), "type": event.findtext("{*}type")}
    for other in [magnitude, *event.findall("{*}magnitude")]:
        if other is not None and (scale := other.findtext("{*}type", "").strip()):
            row.setdefault(f"magnitude.{scale}", _value(other, "mag"))
    return row


def _preferred(event: Any, name: str, unsettled: Counter[str]) -> Any:
    """Return the preferred origin or magnitude, or else the first, counting those with rivals."""
    found = event.findall(f"{{*}}{name}")
    wanted = event.findtext(f"{{*}}preferred{name.title()}ID", "").strip()
    named = [node for node in found if node.get("publicID") == wanted]
    values = {(_value(node, "time"), _value(node, "mag")) for node in found}
    if not named and len(values) > 1:
        unsettled[name] += 1
    return next(iter(named + found), None)


def _value(node: Any, name: str) -> str | None:
    return None if node is None else node.findtext(f"{{*}}{name}/{{*}}value", "").strip()
