"""Reads the time of each row of a table, in the usual spellings. Time zones are ignored."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import product

from mgdsl.data.cells import is_number, text_of
from mgdsl.data.headers import Wanted
from mgdsl.data.tables import Table
from mgdsl.diagnostics import error
from mgdsl.labels import Key

STAMP = ("timestamp", "datetime", "date", "datum", "start", "time", "zeit")
_CLOCK = ("time", "start_time", "hour", "hour_ending", "he", "uhrzeit", "zeit")
_PARTS = ("month", "day", "hour")
_COMMON, _LEAP = 2021, 2020  # the years assumed where none is given
_SAMPLE = 99  # the rows that are searched for a time of day
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?:^|[t\s,_]+)(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:[a-z]{1,4})?\s*(?:[+-]\d\d?:?(?:\d\d)?)?$"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _:]?(\d\d):?(\d\d)?(\d\d)?z?)?")
_INTERVAL = re.compile(r"(.*\d:\d\d) [-\u2013] .*\d:\d\d")  # its start counts
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_EXCEL_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


def read_times(
    table: Table, name: str | None, order: str | None
) -> tuple[list[datetime], list[str]]:
    """Returns the time of each row, and the headers of the columns that hold the times.

    `name` is the column of times, and `order` is "dmy" or "mdy". Each is detected if it is None.
    """
    if name is None and all(map(table.has, _PARTS)):
        return _from_parts(table)
    column: Wanted = name or (STAMP if table.has(STAMP) else _first_dated(table))
    used = [table.header(column)]
    texts = [text_of(cell).lower() for cell in table.column(column)]
    if ":" not in "".join(texts[:_SAMPLE]) and (clock := _clock_column(table, used[0])):
        used += [clock, *_minutes(table)]
        clocks = zip(*(map(text_of, table.column(header)) for header in used[1:]), strict=True)
        texts = [f"{day} {_clock(*each)}" for day, each in zip(texts, clocks, strict=True)]
    return _parsed(table, column, texts, order), used


def lacks_year(table: Table) -> bool:
    """Whether the table has columns for the month, the day and the hour, but not for the year."""
    return all(map(table.has, _PARTS)) and not table.has("year")


def _from_parts(table: Table) -> tuple[list[datetime], list[str]]:
    parts = [*_PARTS, *_minutes(table)]
    rows = table.keys(parts)
    if lacks_year(table):
        leap = any(row[:2] == (2, 29) for row in rows)
        years: list[Key] = [(_LEAP if leap else _COMMON,)] * len(rows)
    else:
        years, parts = table.keys(["year"]), [*parts, "year"]
    texts = [
        f"{year}-{month}-{day} {_clock(*map(str, clock))}"
        for (year,), (month, day, *clock) in zip(years, rows, strict=True)
    ]
    return _parsed(table, "day", texts, None), [table.header(part) for part in parts]


def _minutes(table: Table) -> list[str]:
    return [table.header("minute")] if table.has("minute") else []


def _first_dated(table: Table) -> str:
    """Returns the first column that starts with a written date, or else the first of all."""
    for header, order in product(filter(None, table.headers), ("dmy", "mdy")):
        with suppress(ValueError, OverflowError):
            if not is_number(cell := table.column(header)[0]):
                _moment(_start(text_of(cell).lower())[:80], order)
                return header
    return table.headers[0]


def _clock_column(table: Table, dates: str) -> str | None:
    """Returns the column with the time of day, if the table has one beside its dates.

    It is found by its name, or else is the first that holds such times, since an interval's start
    usually stands before its end.
    """
    if table.has(_CLOCK) and table.header(_CLOCK) != dates:
        return table.header(_CLOCK)
    others = (header for header in table.headers if header and header != dates)
    return next((h for h in others if _TIME.match(text_of(table.column(h)[0]).lower())), None)


def assumed_year(rows: int) -> list[datetime] | None:
    """Returns evenly spaced times from 1 January, if that many rows can fill a year."""
    for year, hours in ((_COMMON, 8760), (_LEAP, 8784)):
        if rows % hours == 0:
            step = timedelta(hours=hours) / rows
            return [datetime(year, 1, 1) + n * step for n in range(rows)]
    return None


def counts_rows(table: Table, header: str) -> bool:
    """Whether a column only counts the rows.

    It may count from 0 or 1, or give the end of each interval without a year, as EnergyPlus does.
    """
    texts = [" ".join(text_of(cell).split()) for cell in table.column(header)]
    if texts[-1] == "12/31 24:00:00" and (times := assumed_year(len(texts))):
        ends = (f"{moment:%m/%d %H:%M:%S}" for moment in times[1:])
        return all(
            text == end or text.endswith("24:00:00") for text, end in zip(texts, ends, strict=False)
        )
    return any(all(text == str(n) for n, text in enumerate(texts, start)) for start in (0, 1))


def _clock(text: str, minute: str = "0") -> str:
    """Rewrites the number of an hour, or a workbook's `1 day, 0:00:00`, as a time of day."""
    if text.startswith(("1 day", "1900-01-01")):
        return "24:00"
    hour = re.fullmatch(r"(\d+)(?:[.,]0+)?", text)
    return f"{hour[1]}:{minute:0>2}" if hour else text.lower()


def _start(text: str) -> str:
    return interval[1] if (interval := _INTERVAL.match(text[:80])) else text


def _parsed(table: Table, column: Wanted, texts: list[str], order: str | None) -> list[datetime]:
    texts = list(map(_start, texts))
    order = order or _date_order(table, column, texts)
    times = []
    for row, text in enumerate(texts):
        try:
            moment = _moment(text[:80], order)
            times.append((moment + timedelta(seconds=30)).replace(second=0, microsecond=0))
        except (ValueError, OverflowError):
            what = f"`{text[:40]}` is no date and time" if text else "the date is blank"
            hint = "write it as 2021-03-28 14:00, or name the column of times with --time"
            raise error(what, table.span(row, column), hint) from None
    return times


def _date_order(table: Table, column: Wanted, texts: list[str]) -> str:
    """Decides whether the day or the month comes first, from the numbers that are above 12."""
    dates = {row: re.match(r"\D{0,11}(\d\d?)([./-]) ?(\d\d?)\2", t) for row, t in enumerate(texts)}
    short = {row: date for row, date in dates.items() if date}
    day_first = sum(int(date[1]) > 12 for date in short.values())
    month_first = sum(int(date[3]) > 12 for date in short.values())
    if short and not day_first and not month_first:
        row = next(iter(short))
        message = f"the dates, such as `{texts[row]}`, may have the day or the month first"
        raise error(message, table.span(row, column), "say which with --date-order dmy or mdy")
    return "mdy" if month_first > day_first else "dmy"


def _moment(text: str, order: str) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(days=float(text.replace(",", ".")))
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        return _UNIX_EPOCH + timedelta(seconds=int(text[:10]))
    clock = _TIME.search(text)
    if clock is None:
        return _date(text, order)
    hour, minute = int(clock[1]), int(clock[2] or 0)
    if minute > 59 or hour > (12 if clock[4] else 24):
        raise ValueError(text)
    hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
    seconds = float((clock[3] or "0").replace(",", "."))
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=seconds)
    return _date(text[: clock.start()], order) + since_midnight


def _date(text: str, order: str) -> datetime:
    if _COMPACT.fullmatch(text) or re.fullmatch(r"\d{5}", text):
        return _moment(text, order)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]|\bat\b", " ", _WEEKDAY.sub("", text))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if words:
        (word,) = words
        month = str(_MONTHS.index(word[:3]) + 1)
        year, day = numbers if len(numbers[0] if numbers else "") == 4 else reversed(numbers)
    elif numbers and len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        day, month = (month, day) if order == "mdy" else (day, month)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), int(month), int(day))
