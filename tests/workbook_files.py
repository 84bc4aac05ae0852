"""Writing workbooks with libraries other than the one that reads them. ``sheets`` maps names to lists of rows."""

import datetime
import io
import zipfile

import openpyxl
from odf import opendocument, table, text


def save_xlsx(file, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)


def save_ods(file, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row or [None]:
                line.addElement(_ods_cell(value))
    book.save(file)


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    if isinstance(value, datetime.date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(int(value.total_seconds()), 60)
        return table.TableCell(valuetype="time", timevalue=f"PT{minutes // 60:02}H{minutes % 60:02}M{seconds:02}S")
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=repr(value))
    cell = table.TableCell(valuetype="string")
    for line in value.split("\n"):
        cell.addElement(text.P(text=line))
    return cell


def edited(extension, edit):
    """The bytes of a small workbook whose sheet's XML has been through ``edit``, with its checksums made right."""
    rows = [["Lake"], ["station", "x", "z (m)"], ["A", 1.5, 7], ["B", 2.5, 8]]
    (save_xlsx if extension == "xlsx" else save_ods)(plain := io.BytesIO(), {"a": rows})
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith(("sheet1.xml", "content.xml")):
                content = edit(content)
            if not name.endswith("core.xml"):  # it holds the time of saving
                target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return result.getvalue()
