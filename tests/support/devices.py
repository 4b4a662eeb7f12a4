"""What devices and loggers send, for a machine that takes turns between two loads."""

import json
import random
from datetime import UTC, datetime, timedelta

START = datetime(2025, 6, 2, tzinfo=UTC)
COUNT = 300


def moments(count=COUNT):
    """Each reading's number, its time, its watts and its degrees, and noise for the rest."""
    noise = random.Random(1)
    for number in range(count):
        busy = number // 40 % 2
        watts, degrees = noise.gauss(*((1800, 40) if busy else (60, 4))), noise.gauss(30 + 20 * busy, 0.5)
        yield number, START + timedelta(minutes=15 * number), round(watts), round(degrees, 1), noise


def stamp(time):
    return time.isoformat().replace("+00:00", "Z")


def phases(_, time, watts, degrees, noise):
    faults = [noise.randrange(90) for _ in range(noise.randint(1, 3))]
    return {"ts": int(time.timestamp()), "meter": {"p": [watts, watts + 7, watts - 3]}, "codes": faults}


def radio(number, time, watts, degrees, noise):
    link = {
        "linkQuality": noise.choice([40, 200]),
        "battery": 100 - number // 90,
        "Wifi": {"Channel": number % 2},
    }
    return {
        "installed_at": "2021-01-01T10:00:00Z",
        "lastSeen": int(time.timestamp() * 1000),
        "power": watts,
        **link,
    }


def counter_named_timestamp(_, time, watts, degrees, noise):
    return {
        "timestamp": noise.randrange(2**32),
        "msg": {"seen": stamp(time), "power": watts},
        "fCnt": noise.random(),
    }


def duration_named_time(_, time, watts, degrees, noise):
    return {"time": round(noise.gauss(12, 1), 2), "created_at": stamp(time), "power": watts}


def day_and_clock(_, time, watts, degrees, noise):
    return {"Report Date": f"{time:%F}T00:00:00", "Time Period": f"{time:%T}", "power": watts}


def with_units(_, time, watts, degrees, noise):
    return {"time": stamp(time), "power": f"{watts / 1000} kW" if watts > 1000 else f"{watts} W"}


def vane(_, time, watts, degrees, noise):
    return {"time": stamp(time), "wind_direction": round(noise.gauss(100 * (watts > 1000), 15)) % 360}


# What makes each reading, the features that it should give, and the field of its time.
READINGS = {
    phases: (["meter.p.0", "meter.p.1", "meter.p.2"], "ts"),
    radio: (["power"], "lastSeen"),
    counter_named_timestamp: (["msg.power"], "msg.seen"),
    duration_named_time: (["power"], "created_at"),
    day_and_clock: (["power"], "Report Date and Time Period"),
    with_units: (["power"], "time"),
    vane: (["wind_direction"], "time"),
}


def influx():
    """A table for each field, one after the other."""
    lines = []
    for table, field in enumerate(["power", "temp"]):
        lines += ["#datatype,string,long,dateTime:RFC3339,double,string,string", "#default,_result,,,,,"]
        lines += [",result,table,_time,_value,_field,host"]
        lines += [f",,{table},{stamp(each[1])},{each[2 + table]},{field},a" for each in moments()] + [""]
    return "\n".join(lines)


def home_assistant():
    """Each entity is stamped a little apart, and one is sent only when it changes."""
    rows = [("power", watts, time) for _, time, watts, _, _ in moments()]
    for number, time, _, degrees, _ in moments():
        rows += [("temp", "unavailable" if number == 7 else degrees, time + timedelta(milliseconds=30))]
        rows += [("relay", ["off", "on"][number // 40 % 2], time)] * (number % 40 == 0)
    return "entity_id,state,last_changed\n" + "".join(
        f"{a},{b},{stamp(c)}\n" for a, b, c in sorted(rows, key=lambda row: row[0])
    )


def historian():
    """With decimal commas, a column of units, and the newest row first."""
    rows = []
    for _, time, watts, degrees, _ in moments():
        power = (watts / 1000, "kW") if watts > 1000 else (watts, "W")
        for name, (value, unit) in (("power", power), ("temp", (degrees, "°C"))):
            rows.append(f"{name};{time:%d.%m.%Y %H:%M};{str(value).replace('.', ',')};{unit};192")
    return "\n".join(["TagName;DateTime;Value;Unit;Quality", *reversed(rows)])


def records():
    pairs = (
        (time, pair)
        for _, time, *values, _ in moments()
        for pair in zip(("power", "temp"), values, strict=True)
    )
    return json.dumps([{"time": stamp(time), "name": name, "value": value} for time, (name, value) in pairs])


def logger():
    """Its line about itself is wider than its table, and its times are five hours behind UTC."""
    head = ['"TOA5","Mill","CR300","77","CR300.Std.10","CPU:mill.CR300","123","Quarter"']
    head += ['"Date Time, GMT-05:00","RECORD","power","temp","BattV"', '"TS","RN","W","Deg C","Volts"']
    rows = [f'"{time - timedelta(hours=5):%F %T}",{n},{w},{d},{12 + n % 2}' for n, time, w, d, _ in moments()]
    return "\r\n".join(head + rows)


def frame():
    """As pandas writes one with an index of times."""
    rows = {str(int(time.timestamp() * 1000)): (watts, degrees) for _, time, watts, degrees, _ in moments()}
    return json.dumps(
        {name: {key: row[at] for key, row in rows.items()} for at, name in enumerate(["power", "temp"])}
    )


TABLES = [influx, home_assistant, historian, records, logger, frame]
