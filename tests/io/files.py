"""Files in memory, for the tests of reading."""

import io
import zipfile

import pandas as pd
import xlsxwriter

from fswidgets import io as reading


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return reading.read(io.BytesIO(content), **options)


def values(table):
    """The columns as lists, with None where missing."""
    return {name: [None if pd.isna(v) else v for v in table[name]] for name in table}


def cells(content, **options):
    return values(read(content, **options).table)


def workbook(sheets, then=None):
    """An .xlsx file. A cell is a value, or a value and its number format."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(i, j, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(i, j, cell)
        if then:
            then(book)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def parquet(table, **options):
    file = io.BytesIO()
    table.to_parquet(file, **options)
    return file.getvalue()
