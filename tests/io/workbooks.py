"""One description of a sheet, written in each format that has sheets."""

import io
import struct
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

import xlsxwriter
import xlwt

from tests.io.files import zipped

SIGNS = {"[$€-407]0.00": "EUR", '0.00" €"': "EUR", "[$$-409]0.00": "USD"}


@dataclass
class Cell:
    """A number with a format, or the stored result of a formula."""

    value: float
    code: str = "General"
    formula: bool = False


@dataclass
class Plan:
    rows: list
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    more: dict = field(default_factory=dict)  # cells by row and column

    def grid(self):
        cells = {(i, j): c for i, row in enumerate(self.rows) for j, c in enumerate(row)}
        grid = {}
        for (i, j), cell in sorted((cells | self.more).items()):
            grid.setdefault(i, {})[j] = cell if isinstance(cell, str | Cell) else Cell(cell)
        return grid

    def codes(self):
        cells = [cell for row in self.grid().values() for cell in row.values()]
        return sorted({"General"} | {cell.code for cell in cells if isinstance(cell, Cell)})


def xlsx(plan):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("a")
        styles = {code: book.add_format({"num_format": code}) for code in plan.codes()}
        for i, row in plan.grid().items():
            for j, cell in row.items():
                if isinstance(cell, str):
                    sheet.write_string(i, j, cell)
                elif cell.formula:
                    sheet.write_formula(i, j, "=B2*2", styles[cell.code], cell.value)
                else:
                    sheet.write_number(i, j, cell.value, styles[cell.code])
        for i in plan.hidden_rows:
            sheet.set_row(i, options={"hidden": True})
        for j in plan.hidden_columns:
            sheet.set_column(j, j, options={"hidden": True})
    return file.getvalue()


def xls(plan):
    """Its formulas have no result, whatever the plan says."""
    file, book = io.BytesIO(), xlwt.Workbook()
    sheet = book.add_sheet("a")
    styles = {code: xlwt.easyxf(num_format_str=code) for code in plan.codes()}
    for i, row in plan.grid().items():
        for j, cell in row.items():
            if isinstance(cell, str):
                sheet.write(i, j, cell)
            else:
                value = xlwt.Formula("B2*2") if cell.formula else cell.value
                sheet.write(i, j, value, styles[cell.code])
    for i in plan.hidden_rows:
        sheet.row(i).hidden = True
    for j in plan.hidden_columns:
        sheet.col(j).hidden = True
    book.save(file)
    return file.getvalue()


def xlsb(plan):
    def record(kind, data=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    codes = plan.codes()
    styles = record(615, struct.pack("<I", len(codes)))
    styles += b"".join(
        record(44, struct.pack("<H", 164 + n) + text(c)) for n, c in enumerate(codes)
    )
    styles += record(616) + record(617, struct.pack("<I", len(codes)))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(codes)))
    sheet = record(129) + record(148, bytes(16))
    for j in plan.hidden_columns:
        sheet += record(60, struct.pack("<IIIIH", j, j, 2000, 0, 1))
    sheet += record(145)
    for i, row in plan.grid().items():
        sheet += record(0, struct.pack("<I7xB5x", i, 0x10 * (i in plan.hidden_rows)))
        for j, cell in row.items():
            if isinstance(cell, str):
                sheet += record(6, struct.pack("<II", j, 0) + text(cell))
            else:
                data = struct.pack("<IId", j, codes.index(cell.code), cell.value)
                sheet += record(9, data + bytes(10)) if cell.formula else record(5, data)
    book = record(156, bytes(8) + text("r1") + text("a")) + record(144) + record(132)
    links = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": links.format("r1", kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": links.format(
                "r1", kinds + "worksheet", "worksheets/s.bin"
            ),
            "xl/styles.bin": styles + record(618),
            "xl/worksheets/s.bin": sheet + record(146) + record(130),
        }
    )


def open_document(body, styles=""):
    names = ("office", "table", "text", "style")
    space = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in names)
    content = (
        f'<office:document-content {spaces} xmlns:number="{space}:datastyle:1.0">{styles}'
        f'<table:table table:name="a">{body}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content})


def ods(plan):
    def written(cell):
        if isinstance(cell, str):
            return f'office:value-type="string"><text:p>{escape(cell)}</text:p>'
        kind = (
            f'"currency" office:currency="{SIGNS[cell.code]}"' if cell.code in SIGNS else '"float"'
        )
        more = ' table:formula="of:=[.B2]*2"' * cell.formula
        more += ' table:style-name="code"' * (cell.code == "000")
        return f'office:value-type={kind} office:value="{cell.value}"{more}>'

    hide, body, last = ' table:visibility="collapse"', "", -1
    for j in range(len(plan.rows[0])):
        body += f"<table:table-column{hide * (j in plan.hidden_columns)}/>"
    for i, row in plan.grid().items():
        body += f'<table:table-row table:number-rows-repeated="{i - last - 1}"/>' * (i > last + 1)
        body += f"<table:table-row{hide * (i in plan.hidden_rows)}>"
        last, left = i, -1
        for j, cell in row.items():
            gap, left = j - left - 1, j
            body += f'<table:table-cell table:number-columns-repeated="{gap}"/>' * bool(gap)
            body += f"<table:table-cell {written(cell)}</table:table-cell>"
        body += "</table:table-row>"
    styles = (
        '<number:number-style style:name="N1"><number:number number:min-integer-digits="3"/>'
        '</number:number-style><style:style style:name="code" style:data-style-name="N1"/>'
    )
    return open_document(body, styles)


def xml2003(plan):
    codes = plan.codes()
    styles = "".join(
        f'<Style ss:ID="s{n}"><NumberFormat ss:Format={quoteattr(code)}/></Style>'
        for n, code in enumerate(codes)
    )
    body = "".join(f'<Column ss:Index="{j + 1}" ss:Hidden="1"/>' for j in plan.hidden_columns)
    for i, row in plan.grid().items():
        body += f'<Row ss:Index="{i + 1}" ss:Hidden="{int(i in plan.hidden_rows)}">'
        for j, cell in row.items():
            body += f'<Cell ss:Index="{j + 1}"'
            if isinstance(cell, str):
                body += f'><Data ss:Type="String">{escape(cell)}</Data></Cell>'
            else:
                body += ' ss:Formula="=R2C2*2"' * cell.formula
                body += f' ss:StyleID="s{codes.index(cell.code)}">'
                body += f'<Data ss:Type="Number">{cell.value}</Data></Cell>'
        body += "</Row>"
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Styles>{styles}'
        f'</Styles><Worksheet ss:Name="a"><Table>{body}</Table></Worksheet></Workbook>'
    ).encode()


WRITERS = {write.__name__: write for write in (xlsx, xlsb, xls, ods, xml2003)}
