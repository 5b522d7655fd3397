"""Formats other than text, data frames, and what must never be run, fetched or unpacked."""

import gzip
import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayeshawkes as bh

TIMES = pd.to_datetime(
    ["2031-02-03 04:15:02.25", "2031-02-17 19:41:00.00", "2031-03-21 08:00:04.50"]
)
FRAME = pd.DataFrame({"time": TIMES, "mag": [3.125, 4.0, 2.5], "place": ["a", None, "c"]})
POINTS = [
    {
        "type": "Feature",
        "properties": {"time": t, "mag": m, "tz": -480},
        "geometry": {"type": "Point", "coordinates": [10, 40 + m]},
    }
    for t, m in zip(TIMES.as_unit("ms").asi8.tolist(), FRAME["mag"], strict=True)
]


def saved(write, *args, **options):
    write(file := io.BytesIO(), *args, **options)
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def quakeml(doctype=""):
    origin = '<origin publicID="{}"><time><value>{}</value></time></origin>'.format
    events = "".join(
        f"<event><preferredOriginID>b</preferredOriginID>{origin('a', '2000-01-01T00:00:00Z')}"
        f"{origin('b', t.isoformat())}<magnitude><mag><value>{m}</value></mag></magnitude></event>"
        for t, m in zip(TIMES, FRAME["mag"], strict=True)
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>{doctype}<q:quakeml xmlns="urn:bed" '
        f'xmlns:q="urn:quakeml"><eventParameters>{events}</eventParameters></q:quakeml>'
    ).encode()


CSV = FRAME.to_csv(index=False).encode()
FILES = {
    "parquet": saved(FRAME.to_parquet),
    "indexed parquet": saved(FRAME.set_index("time").to_parquet),
    "feather": saved(FRAME.to_feather),
    "polars ipc": saved(pl.from_pandas(FRAME).write_ipc),
    "xlsx": saved(FRAME.to_excel),
    "npy": saved(np.save, FRAME[["time", "mag"]].to_records(index=False)),
    "npz": saved(np.savez, FRAME[["time", "mag"]].to_records(index=False)),
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso").encode()
        for orient in ("records", "columns", "index", "split", "table")
    },
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso").encode(),
    "json lists": json.dumps(
        {"ok": True, "result": FRAME.astype(str).to_dict("list")}, indent=1
    ).encode("utf-16"),
    "geojson": json.dumps(
        {"type": "FeatureCollection", "bbox": [0, 1], "features": POINTS}
    ).encode(),
    "quakeml": quakeml(),
    "zip": zipped(a_csv=CSV, README_txt="About 3 events"),
    "gzip in zip": zipped(a_csv_gz=gzip.compress(CSV, mtime=0)),
}


def assert_same(events):
    assert events.origin.tz_localize(None) == TIMES[0]
    assert events.times.tolist() == (TIMES - TIMES[0]).total_seconds().tolist()
    assert events.mark.tolist() == FRAME["mag"].tolist()


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_record(written, name):
    mark = "magnitude" if name == "quakeml" else "mag"
    assert_same(bh.read_events(written(FILES[name]), mark=mark, time_unit="s"))


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("time"),
        FRAME.convert_dtypes(),
        pl.from_pandas(FRAME),
        pl.from_pandas(FRAME).to_arrow(),
        io.StringIO(CSV.decode()),
    ],
    ids=["pandas", "indexed", "nullable", "polars", "arrow", "open file"],
)
def test_frames(source):
    assert_same(bh.read_events(source, mark="mag", time_unit="s"))


def test_frames_keep_zones_durations_and_periods():
    zoned = FRAME.assign(time=TIMES.tz_localize("Asia/Tokyo"))
    assert str(bh.read_events(pl.from_pandas(zoned)).origin) == str(zoned["time"][0])
    elapsed = bh.read_events({"time": pd.to_timedelta([45_000, 46_000.5], "s")})
    assert (elapsed.times.tolist(), elapsed.time_unit) == ([45_000, 46_000.5], "second")
    weekly = pd.Series([1, None, 3], pd.period_range("2031-01-06", periods=3, freq="W"))
    np.testing.assert_array_equal(bh.read_counts(weekly).counts, [1, np.nan, 3])
    with pytest.raises(ValueError, match=r"Row 2.*blank='skip'"):
        bh.read_events(FRAME.assign(time=TIMES.where([True, False, True])))


def test_geojson_has_places_and_old_times(written):
    old = [
        p | {"properties": {"time": t, "mag": 1}}
        for p, t in zip(POINTS, [-(10**11), 10**11, 2 * 10**11], strict=True)
    ]
    events = bh.read_events(
        written(json.dumps({"features": old})), location=["longitude", "latitude"]
    )
    assert events.origin.year == 1966
    assert events.location[1, 1] - events.location[2, 1] == pytest.approx(1.5 * 111.2, abs=0.3)


def test_bare_arrays_and_mappings(written):
    column = saved(np.save, np.array([[30], [10], [2**40]], ">u8"))
    assert bh.read_events(written(column), epoch="none").times.tolist() == [10, 30, 2**40]
    assert bh.read_events(written("[0.5, 2, 1.25]")).times.tolist() == [0.5, 1.25, 2]
    assert bh.read_events(written('{"a": [1, 2], "b": [4]}'), channel="series").channels == [
        "a",
        "b",
    ]
    assert bh.read_counts(written('{"2031-01-01": 4, "2031-01-02": 0}')).counts.tolist() == [4, 0]


def test_an_archive_of_several_files(written):
    path = written(zipped(a_csv="time\n1\n2", b_csv="time\n1\n2\n4"))
    with pytest.raises(ValueError, match=r"a\.csv.*b\.csv.*sheet="):
        bh.read_events(path)
    assert len(bh.read_events(path, sheet="b.csv")) == 3


@pytest.mark.parametrize(
    ("name", "content"),
    {
        "HDF5": b"\x89HDF\r\n\x1a\n\0\0",
        "MATLAB": b"MATLAB 5.0 MAT-file",
        "R data": gzip.compress(b"X\n\0\0\0\x03", mtime=0),
        "pickle": pickle.dumps([1.0, 2.0]),
        "pickled objects": saved(np.save, np.array([[1], [2, 3]], object)),
        "OpenDocument": zipped(content_xml=""),
        "HTML": b"<!DOCTYPE html><table><tr><td>1",
        "root <kml>": b"<?xml version='1.0'?><kml/>",
        "DOCTYPE": quakeml('<!DOCTYPE q [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'),
        "nested too deeply": b"[" * 100_000,
        "not valid": b'{"time": [1, 2',
        "no readable Parquet": FILES["parquet"][:200],
        "packed more than": gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))),
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(written, name, content):
    with pytest.raises(ValueError, match=name):
        bh.read_events(written(content))


def test_an_entity_never_reads_another_file(written, tmp_path):
    (other := tmp_path / "other.txt").write_text("2031-01-01")
    with pytest.raises(ValueError, match="DOCTYPE"):
        bh.read_events(written(quakeml(f'<!DOCTYPE q [<!ENTITY a SYSTEM "{other.as_uri()}">]>')))
    with pytest.raises(ValueError, match="nothing is fetched"):
        bh.read_events(other.as_uri())


LONG = pd.DataFrame({"time": np.zeros(5000), "text": "x" * 50})


@pytest.mark.parametrize(
    "content",
    [
        zipped(a_csv=b"1\n" * 10**5),
        gzip.compress(b"1\n" * 10**5),
        zipped(**{"xl/workbook_xml": " " * 10**6}),
        saved(LONG.to_parquet),
        saved(LONG.to_feather),
        saved(np.save, np.zeros(10**5))[:200],
        quakeml() + b" " * 10**5,
    ],
    ids=["zip", "gzip", "xlsx", "parquet", "feather", "npy", "xml"],
)
def test_the_limit_holds_for_what_a_file_unpacks_to(written, monkeypatch, content):
    monkeypatch.setattr("bayeshawkes._readers.grid.MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match="past the limit"):
        bh.read_events(written(content))
