"""The ways in which one small table gets saved."""

import csv
import io


def spelt(
    rows, separator=",", encoding="utf-8", end="\n", title="", pad="", quoting=csv.QUOTE_MINIMAL, gaps=False
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    if title:
        writer.writerow([title] + [""] * (len(rows[0]) - 1))
    for row in rows:
        writer.writerow([f"{pad}{cell}{pad}" for cell in row])
        writer.writerows([[], [""] * len(row)] if gaps else [])
    return text.getvalue().encode(encoding)


SPELLINGS = {
    "plain": {},
    "tabs": {"separator": "\t"},
    "semicolons in Windows-1252": {"separator": ";", "encoding": "cp1252", "end": "\r\n"},
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16": {"separator": "\t", "encoding": "utf-16", "end": "\r\n"},
    "unmarked UTF-16": {"encoding": "utf-16-be"},
    "old Mac lines": {"end": "\r"},
    "title": {"title": "Our study, March; final", "separator": ";"},
    "empty rows": {"gaps": True},
    "stray spaces": {"pad": " \xa0"},
    "all quoted": {"quoting": csv.QUOTE_ALL},
}
