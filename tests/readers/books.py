"""Small workbooks of each format, from lists of rows."""

import io
import zipfile

import xlsxwriter
import xlwt


def xlsx(*sheets, edit=None, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy", **options}) as book:
        for table in sheets:
            page = book.add_worksheet()
            for at, row in enumerate(table):
                page.write_row(at, 1, row)
        page.book = book
        if edit:
            edit(page)
    return file.getvalue()


def xls(table, edit=None):
    book = xlwt.Workbook()
    page = book.add_sheet("Data", cell_overwrite_ok=True)
    for line, row in enumerate(table):
        for at, cell in enumerate(row):
            page.write(line, at, cell)
    if edit:
        edit(page)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(table):
    """Bytes stand for a cell's own XML."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        number = "" if value is None else f' office:value-type="float" office:value="{value}"'
        return f"<table:table-cell{number}/>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def strict(book):
    """An xlsx file in the namespaces of Strict OOXML."""
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    parts = unzipped(book)
    for space in (b"spreadsheetml/2006/", b"officeDocument/2006/"):
        renamed = new + space.replace(b"2006/", b"")
        parts = {name: part.replace(old + space, renamed) for name, part in parts.items()}
    return zipped(parts)


def unzipped(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()
