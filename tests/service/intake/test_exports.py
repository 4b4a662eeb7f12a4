"""One machine's readings, in the shapes that historians, meters and loggers export."""

import io
import json
import random
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest

import modewatch
from service.config.stream_settings import StreamSettings
from service.errors import Problem
from service.intake.files import open_table
from service.intake.options import ReadOptions
from service.intake.order import TimeOrder
from service.times.columns import parse_times
from tests.support.app import client, ok
from tests.support.command import modewatch as command

START, STEP = datetime(2026, 3, 16, 6), timedelta(minutes=15)


def machine(count=120):
    noise, levels = random.Random(3), [(40, 1), (900, 12), (2100, 30)]
    return [
        (START + n * STEP, *(round(noise.gauss(each, 0.1), 2) for each in levels[n // 20 % 3]))
        for n in range(count)
    ]


ROWS = machine()
LONG = [(time, name, value) for time, *its in ROWS for name, value in zip("pq", its, strict=True)]
BY_NAME = sorted(LONG, key=lambda row: row[1])


def text(head, rows, foot=""):
    return "\n".join([head, *rows]) + "\n" + foot


def later(time, name, seconds=7):
    return time + timedelta(seconds=seconds * (name == "q"))


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def as_zip(content):
    return zipped(data_csv=content)


def as_xlsx(content):
    pd.read_csv(io.StringIO(content)).to_excel(saved := io.BytesIO(), index=False)
    return saved.getvalue()


def as_parquet(content):
    return pd.read_csv(io.StringIO(content)).to_parquet()


def timed(head, cells):
    return text(f"{head},p,q", (f"{cells(time)},{p},{q}" for time, p, q in ROWS))


CLEAN = timed("time", str)
OBJECTS = [{"at": f"{time:%FT%T}", "p": p, "q": q} for time, p, q in ROWS]
LISTS = {name: [each[name] for each in OBJECTS] for name in "pq"}
SHAPES = {
    "long, in Czech": text(
        "Čas;Veličina;Údaj",
        (f"{t:%d.%m.%Y %H:%M};{n};{v}".replace(f";{v}", f";{v}".replace(".", ",")) for t, n, v in LONG),
    ),
    "long, by name, with times of their own": text(
        "wann,was,wieviel", (f"{later(t, n)},{n},{v}" for t, n, v in BY_NAME)
    ),
    "long, in turns, with times of their own": text(
        "quoi,quand,combien", (f"{n},{later(t, n, 400)},{v}" for t, n, v in LONG)
    ),
    "long, with ids and a row number": text(
        "nr,kanal,zeit,betrag", (f"{at},{7 + (n == 'q')},{t},{v}" for at, (t, n, v) in enumerate(LONG))
    ),
    "long, with all sorts beside": text(
        "Date,Time,Millitm,TagIndex,Tagname,Value,Einheit,Quality,Epoch,Description",
        (
            f"{t:%m/%d/%Y,%T},000,{ord(n)},{n},{v},{'kW' if n == 'p' else 'bar'},Good,{t:%s},the {n}"
            for t, n, v in LONG
        ),
        "Exported on 2026-03-18 by admin\nRows,240\n",
    ),
    "long, with a column for each type": text(
        "tagid,intvalue,floatvalue,t_stamp",
        (f"{ord(n)},{f'{v},' if n == 'q' else f',{v}'},{t}" for t, n, v in BY_NAME),
    ),
    "long, newest first": text("tag,time,value,min,max", (f"{n},{t},{v},0,9" for t, n, v in LONG[::-1])),
    "separate rows": text(
        "time,p,q", (f"{later(t, n)},{f'{v},' if n == 'p' else f',{v}'}" for t, n, v in LONG)
    ),
    "separate rows, by series and cut off": text(
        "time,p,q", (f"{later(t, n, 500)},{v if n == 'p' else f',{v}'}" for t, n, v in BY_NAME)
    ),
    "an end before the start": timed("Fin,Début", lambda t: f"{t + STEP:%d/%m/%Y %R},{t:%d/%m/%Y %R}"),
    "an end with a plainer name": timed("Beginn,timestamp", lambda t: f"{t},{t + STEP}"),
    "a date, to and from": timed("Päivä,Loppu,Alku", lambda t: f"{t:%d.%m.%Y},{t + STEP:%R},{t:%R}"),
    "two dates and two times": timed("A,B,C,D", lambda t: f"{t:%F,%R},{t + STEP:%F,%R}"),
    "a date and a stretch": timed("Dzień,Okres", lambda t: f"{t:%F},{t:%R}-{t + STEP:%R}"),
    "a stretch": timed("MTU", lambda t: f"{t:%d.%m.%Y %R} - {t + STEP:%d.%m.%Y %R}"),
    "parts": timed("年,月,日,時,分", lambda t: f"{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
    "parts, day first": timed("pv,kk,v,t,m", lambda t: f"{t:%d,%m,%Y,%H,%M}"),
    "parts by name": timed("Minute,Hour,Day,Month,Year", lambda t: f"{t:%M,%H,%d,%m,%y}"),
    "parts and a time of day": timed("Jahr,Monat,Tag,Uhrzeit", lambda t: f"{t:%Y,%m,%d,%R}"),
    "a date, an hour and a minute": timed("Дата,Час,Мин", lambda t: f"{t:%F},{t.hour},{t.minute}"),
    "a date and HHMM": timed("date,time", lambda t: f"{t:%Y%m%d,%H%M}"),
    "a date and the number of its quarter hour": timed(
        "Den,Perioda", lambda t: f"{t:%F},{4 * t.hour + t.minute // 15 + 1}"
    ),
    "an epoch under any name": timed("aika", lambda t: int(t.replace(tzinfo=UTC).timestamp())),
    "an offset of one digit": timed("when", lambda t: f"{t + timedelta(hours=1)}:000 GMT+1"),
    "ticks since the year 1": timed(
        "Timestamp", lambda t: (t - datetime.min) // timedelta(microseconds=1) * 10
    ),
    "seconds since 1904": timed("Time", lambda t: (t - datetime(1904, 1, 1)).total_seconds()),
    "a spreadsheet's days": timed("Tid", lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1)),
    "a date and a fraction of it": timed("Date,Time", lambda t: f"{t:%F},{(60 * t.hour + t.minute) / 1440}"),
    "a date and HHMMSS under any names": timed("Päivä,Kello", lambda t: f"{t:%Y%m%d,%H%M%S}"),
    "a year, its day and HHMM": timed("Year,Day,Klokke", lambda t: f"{t:%Y,%j,%H%M}"),
    "parts and a time of day under any names": timed("Vuosi,Kk,Pv,Klo", lambda t: f"{t:%Y,%m,%d,%R}"),
    "a zone in its own column": timed("when,tz", lambda t: f"{t - timedelta(hours=4)},EDT"),
    "a short year first": timed("Time", lambda t: f"{t:%y/%m/%d %T}"),
    "a time, and its parts again": timed("time,year,weekday,hour", lambda t: f"{t},{t:%Y,%w,%H}"),
    "long, with the value twice and its range": text(
        "Zeit,Punkt,Value,vValue,Min,Max",
        (f"{t},{n},{v},{v},{v - 1},{v + 1}" for t, n, v in LONG),
        "240 rows selected.\n",
    ),
    "lists beside other keys": json.dumps({"id": 5, "time": [each["at"] for each in OBJECTS]} | LISTS),
    "an array of series of pairs": json.dumps(
        [{"about": {"key": n}, "points": [[each[n], each["at"]] for each in OBJECTS]} for n in "pq"]
    ),
    "objects with a spelt time": json.dumps(
        [{"Zeitpunkt": f"{t:%d.%m.%Y %R}", "p": p, "q": q} for t, p, q in ROWS]
    ),
    "rows beside the time of their export": json.dumps(
        {"created_at": "2026-04-01T00:00:00", "rows": OBJECTS}
    ),
    "a date and a time, and both again in another zone": timed(
        "Date Local,Time Local,Date GMT,Time GMT", lambda t: f"{t:%F,%R},{t + timedelta(hours=5):%F,%R}"
    ),
    "the half of the day in its own column": timed("Date,Time,Half", lambda t: f"{t:%F,%I:%M,%p}"),
    "long, with a spreadsheet's days": text(
        "Givare,Tid,Mätvärde",
        (f"{n},{(t - datetime(1899, 12, 30)) / timedelta(days=1)},{v}" for t, n, v in LONG),
    ),
    "long, with a bare id": text("ts,id,val", (f"{t},{ord(n)},{v}" for t, n, v in LONG)),
    "long, with limits, a row number and parts of a second under any names": text(
        "Rad,Tid,Del,Givare,Mätvärde,Hög",
        (f"{at**2},{t},{at * 618_034 % 10**6},{n},{v},{ord(n) / 7}" for at, (t, n, v) in enumerate(LONG)),
    ),
    "long, in no turns, with times of their own": text(
        "Hetki,Piste,Lukema",
        (
            f"{t + timedelta(seconds=at)},{ord(n)},{v}"
            for t, *its in ROWS
            for at, (n, v) in enumerate(random.Random(str(t)).sample([*zip("pq", its, strict=True)], 2))
        ),
    ),
    "long, with no header": "".join(f"{t},{n},{v}\n" for t, n, v in LONG),
    "dots": timed("file", lambda t: f"{t:%Y.%m.%d.%H.%M.%S}"),
    "digits": timed("MESS", lambda t: f"{t:%Y%m%d%H%M}"),
    "a zone": timed("when", lambda t: f"{t - timedelta(hours=4):%m/%d/%Y %I:%M:%S %p} EDT"),
    "a month in German": timed("Zeitpunkt", lambda t: f"{t:%d}. März {t:%Y %R}"),
    "a total with no label": CLEAN + ",123456,789\n",
    "a footer that a spreadsheet has filled up": timed("site,time", "a,{}".format) + "COUNT,120,,\n",
    "parts with decimals": timed("Yr,M,D,HH,MM", lambda t: ",".join(f"{n}.0" for n in t.timetuple()[:5])),
    "a total in another language": CLEAN + "Summe,123456,789\n",
    "numbers that name things": timed(
        "Compteur,Meter No,is_anomaly,time", lambda t: f"30412873,7,{t.hour % 2},{t}"
    ),
    "a zip": zipped(data_csv=CLEAN, readme_txt="About this file"),
    "rows under a key": json.dumps(
        {"n": 1, "errors": [{"code": 3}], "result": {"unit": "W", "rows": OBJECTS}}
    ),
    "cells under a key": json.dumps(
        {
            "results": [
                {
                    "series": [
                        {"columns": ["time", "p", "q"], "values": [list(each.values()) for each in OBJECTS]}
                    ]
                }
            ]
        }
    ),
    "a series in each object": json.dumps(
        {
            "Items": [
                {"Name": n, "Items": [{"Timestamp": each["at"], "Value": each[n]} for each in OBJECTS]}
                for n in "pq"
            ]
        }
    ),
}


@pytest.fixture
def path(tmp_path):
    def path(content):
        (file := tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return path


@pytest.fixture
def read(path):
    def read(content, **options):
        """The seconds since the start, the features' values, and the notes."""
        with open_table(str(path(content)), ReadOptions(**options)) as table:
            roles, parts = table.roles(settings := StreamSettings()), []
            for chunk in TimeOrder(table, settings, "s", None).chunks():
                times = parse_times(chunk.readings.column(table.time_field), None)[0]
                with table.refusing(chunk.numbers):
                    parts.append(np.column_stack([times, roles.values(chunk.readings)]))
        rows = np.concatenate(parts)
        return (rows[:, 0] - pd.Timestamp(START).value) / 1e9, rows[:, 1:], " ".join(table.notes)

    return read


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with client(tmp_path_factory.mktemp("store")) as http:
        yield http


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_machines_readings(read, shape):
    seconds, values, _ = read(SHAPES[shape])
    assert values.tolist() == [list(row[1:]) for row in ROWS]
    assert seconds.tolist() == [900 * n for n in range(len(ROWS))]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_request_body_is_read_as_its_file_is(http, shape):
    ok(http.post(f"/streams/{shape}/observations", content=SHAPES[shape]))
    features = ok(http.get(f"/streams/{shape}/model"))["features"]
    assert [(row["time"], *map(row.get, features)) for row in ok(http.get(f"/streams/{shape}/history"))] == [
        (f"{time:%FT%T}Z", p, q) for time, p, q in ROWS
    ]


@pytest.mark.parametrize(
    "shape",
    [
        *("long, newest first", "separate rows", "parts", "numbers that name things"),
        *("an epoch under any name", "seconds since 1904", "a spreadsheet's days", "digits"),
    ],
)
def test_a_data_frame_is_read_as_its_file_is(shape):
    frame, stream = pd.read_csv(io.StringIO(SHAPES[shape])), modewatch.Stream()
    for half in sorted((frame[:60], frame[60:]), key=len, reverse="newest" in shape):
        stream.learn(half)
    assert stream.model()["features"] == ["p", "q"]
    assert [(row["time"], row["p"], row["q"]) for row in stream.history()] == [
        (f"{time:%FT%T}Z", p, q) for time, p, q in ROWS
    ]


def test_a_long_table_is_known_when_its_second_name_comes_far_down(read):
    rows = machine(1500)
    content = text(
        "t,k,v", (f"{row[0]},{name},{row[at]}" for at, name in ((1, "p"), (2, "q")) for row in rows)
    )
    assert read(content)[1].tolist() == [list(row[1:]) for row in rows]


@pytest.mark.parametrize(
    ("head", "cell"),
    [
        ("shift", lambda n: "abc"[n // 20 % 3]),
        ("gear", lambda n: n * n % 5),
        ("slow", lambda n: "" if n % 10 else n % 7 + 0.5),
    ],
)
def test_a_label_or_a_slower_sensor_joins_nothing(read, head, cell):
    _, values, notes = read(
        text(f"time,p,{head}", (f"{t},{p},{cell(n)}" for n, (t, p, _) in enumerate(ROWS)))
    )
    assert (values[:, 0].tolist(), notes) == ([row[1] for row in ROWS], "")


@pytest.mark.parametrize(
    ("head", "good", "bad"),
    [
        ("Quality", 192, 0),
        ("Qualität", "Gut", "Gestört"),
        ("Validity", 1, 0),
        ("Status", "Good", "Bad"),
        ("Quality", 0, 1),
        ("Laatu", "192.0", "24.0"),
        ("Laatu", "Hyvä", "Huono"),
        ("Quality", 100, 0),
        ("Status", 0, -246),
        ("Status", "OK", "Comm Fail"),
    ],
)
def test_a_row_of_bad_quality_is_a_missing_value(read, head, good, bad):
    rows = (f"{t},{n},{f'0,{bad}' if at == 41 else f'{v},{good}'}" for at, (t, n, v) in enumerate(LONG))
    _, values, notes = read(text(f"time,tag,value,{head}", rows))
    assert np.argwhere(np.isnan(values)).tolist() == [[20, 1]]
    assert "1 row" in notes


@pytest.mark.parametrize(("head", "flagged"), [("Zustand", "Hoch"), ("Status", "High")])
def test_a_rare_code_beside_real_values_is_no_bad_quality(read, head, flagged):
    rows = (f"{t},{n},{v},{flagged if v > 2100.1 else 'Normal'}" for t, n, v in LONG)
    assert read(text(f"time,tag,value,{head}", rows))[1].tolist() == [list(row[1:]) for row in ROWS]


@pytest.mark.parametrize(
    "word", ["1.#INF", "Bad Input (0x8000)", "Sensor 2 fault", "+++++", "[-11059] No Data"]
)
def test_a_status_may_have_a_code(read, word):
    values = read(CLEAN.replace(f",{ROWS[70][1]},", f",{word},", 1))[1]
    assert np.isnan(values).sum() == 1


@pytest.mark.parametrize("word", ["I/O Timeout", "No CT", "INF", "-inf", "Übersteuert", "#####", "Err 12"])
@pytest.mark.parametrize("rows", [range(5, 7), range(300), range(1400, 1402)])
def test_a_status_word_is_a_missing_value_and_is_counted(read, word, rows):
    lines = (f"{t},{p},{word if at in rows else q}" for at, (t, p, q) in enumerate(machine(1500)))
    _, values, notes = read(text("time,p,q", lines))
    assert np.flatnonzero(np.isnan(values[:, 1])).tolist() == list(rows)
    assert f"{len(rows)} values of 'q' taken as missing: {word!r}" in notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *(
            (CLEAN.replace(f",{ROWS[70][1]},", f",{cell},", 1), "column 'p'")
            for cell in ("4O.1", "1..2", "12x", "O")
        ),
        (CLEAN.replace(str(ROWS[70][0]), ""), "line 72, column 'time': the row has values and no time"),
        (CLEAN.replace(f",{ROWS[70][2]}\n", "\n", 1), "has 2 of the table's 3 cells"),
        (timed("kdy", lambda t: f"{t:%d}. března {t:%Y %R}"), "column 'kdy' holds times such as"),
        (timed("time", lambda t: f"{t} IST"), "--timezone"),
        (timed("time", lambda t: f"{t:%m/%d %T}"), "column 'time' holds times such as"),
        (timed("Year,Month,Day", lambda t: f"{t:%Y,%b,%d}"), "'Year' and 'Day' are parts of a date"),
        (timed("timestamp", lambda t: f"{t:%y%m%d%H%M%S}"), "column 'timestamp' holds times such as"),
        (timed("when", lambda t: f"{t:%Y y %m m %d d %H h %M}"), "column 'when' holds times such as"),
        (timed("Date,Hour", lambda t: f"{t:%F},HE{t.hour + 1}"), "column 'Hour' holds times such as 'HE7'"),
        ("kdy,p\n16. března 2026 06:00,4\n", "column 'kdy' holds times such as"),
        (
            text("time,Wh", (f"{t},{n**2 if n != 70 else '49OO'}" for n, (t, *_) in enumerate(ROWS))),
            "line 72",
        ),
        (zipped(a_csv=CLEAN, b_csv=CLEAN), "one table, and this has 'a.csv', 'b.csv'"),
        ("p,q\n" + "1,2\n" * 9 + "q,p\n6,5\n", "line 11 is a header with the columns in another order"),
    ],
    ids=range(17),
)
def test_what_would_be_a_guess_is_refused(read, content, cause):
    with pytest.raises(Problem, match=cause):
        read(content)


@pytest.mark.parametrize("kept", [lambda n: n % 2 == 0, lambda n: n != 250], ids=["slower", "a dropout"])
def test_series_side_by_side_go_by_their_own_times(read, kept):
    rows = machine(300)
    qs = [f"{t},{q}" for n, (t, _, q) in enumerate(rows) if kept(n)]
    lines = map(",".join, zip_longest(qs, (f"{t},{p}" for t, p, _ in rows), fillvalue=","))
    seconds, values, _ = read(text("t1,q,t2,p", lines))
    assert values.tolist() == [[rows[n - (not kept(n))][2], p] for n, (_, p, _) in enumerate(rows)]
    assert seconds.tolist() == [900 * n for n in range(300)]


@pytest.mark.parametrize("lag", [lambda n: 3600, lambda n: 10 + n * 97 % 800], ids=["a zone", "an end"])
def test_a_second_time_between_the_values_joins_nothing(read, lag):
    lines = (f"{t},{p},{t + timedelta(seconds=lag(n))},{q}" for n, (t, p, q) in enumerate(ROWS))
    _, values, notes = read(text("t1,p,t2,q", lines))
    assert (values.tolist(), notes) == ([list(row[1:]) for row in ROWS], "")


@pytest.mark.parametrize("spelling", ["%Y%m%d%H", "%F,%I %p", "%F,%H-{}", "%F,{}"])
def test_whole_hours_are_times(read, spelling):
    hours = (START + timedelta(hours=n) for n in range(50))
    lines = (f"{t.strftime(spelling).format(f'{t.hour + 1:02}')},{t.hour**2 % 7}" for t in hours)
    assert read(text("a,b,p" if "," in spelling else "a,p", lines))[0].tolist() == [*range(0, 180_000, 3600)]


def test_a_gear_that_steps_up_and_starts_again_is_no_counter(read):
    noise = random.Random(0)
    gears = [gear for _ in range(12) for gear in range(1, 7) for _ in range(noise.randrange(5, 20))]
    _, values, notes = read(text("time,gear", (f"{START + n * STEP},{gear}" for n, gear in enumerate(gears))))
    assert (values.ravel().tolist(), notes) == (gears, "")


def test_a_random_label_that_sets_the_value_joins_nothing(read):
    noise = random.Random(0)
    lines = (f"{t},{(size := noise.randrange(3))},{noise.gauss(100 * size, 1)}" for t, *_ in ROWS)
    _, values, notes = read(text("time,size,grams", lines))
    assert (values.shape, notes) == ((len(ROWS), 2), "")


def test_a_machine_that_is_off_measures_its_zeros(read):
    rows = (f"{t},{n},{'0,Off' if at // 2 == 9 else f'{v},On'}" for at, (t, n, v) in enumerate(LONG))
    assert read(text("time,tag,value,mode", rows))[1][9].tolist() == [0, 0]


def test_a_reading_with_a_forecast_is_one_reading(http):
    reading = {"time": "2026-03-16T05:00:00Z", "degrees": 5.5, "forecast": OBJECTS}
    assert ok(http.post("/streams/weather/observations", json=reading))["seq"] == 1


def test_the_upload_takes_every_format(http):
    for name, content in (("xlsx", as_xlsx), ("parquet", as_parquet), ("zip", as_zip)):
        ok(http.post(f"/uploads?stream={name}", content=content(SHAPES["long, newest first"])))
        assert [(row["p"], row["q"]) for row in ok(http.get(f"/streams/{name}/history"))] == [
            row[1:] for row in ROWS
        ]


def test_the_decimal_mark_belongs_to_the_file(read):
    rows = (f"{t},{p},{['127', '128', '129', '127.383'][n % 4]}" for n, (t, p, _) in enumerate(ROWS))
    assert read(text("time,p,q", rows))[1][:4, 1].tolist() == [127, 128, 129, 127.383]


@pytest.mark.parametrize("order", [1, -1])
def test_counters_give_their_rates_across_a_reset_and_a_dropout(read, order):
    powers = np.array([row[1] for row in ROWS])
    totals = 5000 + np.append(0, powers.cumsum()[:-1]) / 4
    totals[70:] -= totals[70]
    totals[30] = 0
    rows = [f"{row[0]},{total:.4f},12.5,{n}" for n, (row, total) in enumerate(zip(ROWS, totals, strict=True))]
    _, values, notes = read(text("time,in,out,n", rows[::order]))
    powers[29], powers[[30, 69, -1]] = powers[29:31].mean(), np.nan
    np.testing.assert_allclose(values, powers[:, None], atol=0.01)
    assert "only counters move" in notes
    assert read(text("time,in,out,n", rows), features=("in",))[1][0, 0] == 5000


def test_a_meter_that_stands_still_at_first_is_no_serial_number(read):
    totals = 1234567 + np.cumsum([0] * 300 + [round(row[1]) for row in machine(100)])
    values = read(text("time,Wh", map("{0[0]},{1}".format, machine(400), totals)))[1]
    assert values[:-1, 0].tolist() == (4 * np.diff(totals)).tolist()


def test_the_upload_sees_sensors_that_take_turns_in_a_large_file(http):
    rows = (f"{row[0]},{station},{row[1]},{row[2]}" for row in machine(2600) for station in (401, 402))
    seen = ok(http.post("/uploads?stream=s&preview=true", content=text("time,Messort,p,q", rows)))
    assert (seen["stream_columns"], seen["features"]) == (["Messort"], ["p", "q"])


def test_sensors_that_take_turns_may_have_times_of_their_own(http):
    rows = (f"{t + timedelta(seconds=n)},{n},{n * p},{q}" for t, p, q in ROWS for n in (1, 2, 3))
    seen = ok(http.post("/uploads?stream=s&preview=true", content=text("time,Anlage,p,q", rows)))
    assert (seen["stream_columns"], seen["features"]) == (["Anlage"], ["p", "q"])


def test_a_missing_value_code_belongs_to_its_column(http, path):
    winds = [-1 if n % 9 == 0 else n * 7 % 36 / 4 for n in range(len(ROWS))]
    degrees = [abs(n % 24 - 12) - 1 for n in range(len(ROWS))]
    content = text("time,wind,temp", map("{0[0]},{1},{2}".format, ROWS, winds, degrees))
    assert ok(http.post("/uploads?stream=w&preview=true", content=content))["missing_columns"] == {
        "-1": ["wind"]
    }
    ok(http.post("/uploads?stream=w&missing=-1", content=content))
    assert [(row["wind"], row["temp"]) for row in ok(http.get("/streams/w/history"))] == [
        (None if wind == -1 else wind, temp) for wind, temp in zip(winds, degrees, strict=True)
    ]
    assert ok(http.get("/streams/w"))["missing"] == []
    assert "add --missing wind=-1" in command("cluster", path(content)).err
    first = json.loads(command("inspect", path(content), "--json", "--missing", "wind=-1").out)["first"][0]
    assert first == {"time": "2026-03-16T06:00:00Z", "wind": None, "temp": 11}


def test_an_archive_may_not_unpack_to_more_than_a_body(http):
    assert http.post("/uploads?stream=z", content=zipped(a_csv="x\n" + "1\n" * 9_000_000)).status_code == 413


def test_a_preview_is_what_then_happens(http, real_data, tmp_path):
    """Of the large sets of plain tables, the first rows are enough, and to inspect one file."""
    files = [each for each in sorted(real_data.rglob("*.*")) if not each.name.endswith((".md", ".modes.txt"))]
    inspected = set()
    for at, file in enumerate(files):
        content = file.read_bytes()
        if file.parent.name not in ("historians", "devices", "exports", "tracks", "drilling"):
            content = b"".join(content.splitlines(keepends=True)[:9])
        url = f"/uploads?stream={at}&date_order=dmy"
        seen, done = (ok(http.post(url + more, content=content)) for more in ("&preview=true", ""))
        model = ok(http.get(f"/streams/{at}/model"))
        happened = model["time"], model["features"], done["accepted"]
        assert (seen["time"], seen["features"], seen["rows"] - seen["empty"]) == happened, file
        if (header := content.partition(b"\n")[0]) not in inspected:
            inspected.add(header)
            (copy := tmp_path / "data").write_bytes(content)
            told = json.loads(command("inspect", copy, "--json", "--model=uniform", "--date-order=dmy").out)
            assert (told["time"], told["features"], told["readings"]) == happened, file


def test_the_historians_files_give_the_same_first_reading(real_data):
    first_times = {"thingspeak-zone-name.csv": "2026-03-16T05:00:00"}
    for file in (real_data / "historians").glob("[!R]*"):
        told = json.loads(command("inspect", file, "--json").out)
        assert told["first"][0]["time"][:19] == first_times.get(file.name, "2026-03-16T06:00:00"), file
        assert told["readings"] == {"pi-web-api-bad-value.json": 235, "meter-running-totals.csv": 239}.get(
            file.name, 240
        ), file
