"""Writes series in the shapes and containers that other tools export."""

import calendar
import io
import json
import zipfile
from datetime import UTC, date, datetime

import xlwt

START = 1_772_323_200
MONTH_NAMES = list(calendar.month_abbr)[1:]
ORIENTATIONS = ("columns", "index", "split", "table", "records", "values")
REPEATED_ROW = b'<table:table-row table:number-rows-repeated="1000000"'
REPEATED_CELL = b'<table:table-cell table:number-columns-repeated="16000"'


def minute(row):
    return datetime.fromtimestamp(START + 60 * row, UTC).isoformat()


def prometheus(by_instance):
    result = [
        {
            "metric": {"__name__": "latency", "job": "node", "instance": instance},
            "values": [[START + 60 * row, str(value)] for row, value in enumerate(values)],
        }
        for instance, values in by_instance.items()
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def cloudwatch(by_label):
    results = [
        {
            "Id": f"m{number}",
            "Label": label,
            "Timestamps": [minute(row) for row in range(len(values))][::-1],
            "Values": list(values)[::-1],
            "StatusCode": "Complete",
        }
        for number, (label, values) in enumerate(by_label.items())
    ]
    return json.dumps({"MetricDataResults": results, "Messages": []}, indent=4)


def influx(by_host, *, annotated=True, tag="host"):
    lines = [
        "#group,false,false,true,true,false,false,true,true,true",
        "#datatype,string,long" + ",dateTime:RFC3339" * 3 + ",double,string,string,string",
        "#default,_result,,,,,,,,",
    ] * annotated
    lines.append(f",result,table,_start,_stop,_time,_value,_field,_measurement,{tag}")
    for number, (host, values) in enumerate(by_host.items()):
        lines += [
            f",,{number},{minute(0)},{minute(999)},{minute(row)},{value},used,mem,{host}"
            for row, value in enumerate(values)
        ]
    return "\r\n".join(lines) + "\r\n\r\n"


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def stata(frame, version=114, **options):
    stamp = datetime(2020, 1, 1)
    frame.to_stata(
        content := io.BytesIO(), write_index=False, version=version, time_stamp=stamp, **options
    )
    return content.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell, *[as_date] * isinstance(cell, date))
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(rows):
    return ods_around(ods_content(rows))


def ods_content(rows):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
        elif isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value.isoformat()}"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    ).encode()


def ods_around(content):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )
