"""Workbooks, XML and logs past a limit, which is lowered here. A benchmark meets the real ones."""

import gzip
import zipfile

import pytest
import table_files as files

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits, read_tracks

SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"<fcd-export>" + b"<timestep/>" * 10**6), "4,000,000 bytes"),
        (b'<fcd-export><timestep time="' + b"0" * 3_000_000, "10,000 bytes in one tag"),
        (b"<fcd-export>" + b"<a>" * 40, "32 levels"),
    ],
    ids=["size", "tag", "depth"],
)
def test_xml_past_a_limit_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "XML_BYTES", 4_000_000)
    monkeypatch.setattr(limits, "XML_PIECE", 10_000)
    (tmp_path / "fcd.xml").write_bytes(content)
    with pytest.raises(InputError, match=rf"fcd\.xml.* over the limit of {cause}"):
        read_tracks(tmp_path / "fcd.xml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"r1"', 'SYSTEM "name.txt"'])
def test_xml_resolves_no_entities(tmp_path, entity, encoding):
    (tmp_path / "name.txt").write_text("r1")
    text = files.sumo().replace("<!--  -->", f"<!DOCTYPE fcd-export [<!ENTITY a {entity}>]>")
    (tmp_path / "fcd.xml").write_text(text.replace('"r1"', '"&a;"'), encoding)
    with pytest.raises(InputError, match="entities are not resolved"):
        read_tracks(tmp_path / "fcd.xml")


@pytest.fixture
def workbook(tmp_path):
    """Saves a small workbook, in which `change` has altered one part."""
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("t", "robot", "x", "y"), (0, "a", 1, 2)]:
        book.active.append(row)
    book.save(tmp_path / "sound.xlsx")

    def saved(part, change):
        with zipfile.ZipFile(tmp_path / "sound.xlsx") as sound:
            parts = {name: sound.read(name).decode() for name in sound.namelist()}
        parts[part] = change(parts.get(part, ""))
        with zipfile.ZipFile(tmp_path / "run.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return tmp_path / "run.xlsx"

    return saved


@pytest.mark.parametrize(
    ("part", "change", "cause"),
    [
        (SHEET, lambda text: text + " " * 10**6, "1,000,000 bytes, unpacked"),
        (SHEET, lambda text: text.replace("</row>", "<c/>" * 10**5 + "</row>"), "in one row"),
        (SHEET, lambda text: text.replace('<row r="2"', '<row r="999999999"'), "1,000 rows"),
        (SHEET, lambda text: text.replace("</row>", "</row>" + "<row></row>" * 600), "1,000 rows"),
        ("xl/styles.xml", lambda text: text + " " * 10**5, "in its part xl/styles.xml"),
        ("xl/sharedStrings.xml", lambda text: text + "<si></si>" * 10**5, "200,000 bytes in its"),
    ],
)
def test_a_workbook_past_a_limit_is_refused(workbook, monkeypatch, part, change, cause):
    lowered = {"XML_BYTES": 10**6, "XML_PIECE": 50_000, "WORKBOOK_TEXT": 200_000}
    for name, value in (lowered | {"WORKBOOK_ROWS": 1000}).items():
        monkeypatch.setattr(limits, name, value)
    assert list(read_tracks(workbook(part, str))) == ["a"]
    with pytest.raises(InputError, match=rf"run\.xlsx is over the limit of .*{cause}"):
        read_tracks(workbook(part, change))


def test_an_archive_of_too_many_parts_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_PARTS", 5)
    with pytest.raises(InputError, match="over the limit of 5 parts"):
        read_tracks(workbook(SHEET, str))


@pytest.mark.parametrize(
    ("padding", "cause"), [(0, "entities are not resolved"), (10**5, "before a part's XML")]
)
def test_a_workbook_resolves_no_entities(workbook, padding, cause):
    start = " " * padding + '<!DOCTYPE worksheet [<!ENTITY a "1">]>'
    with pytest.raises(InputError, match=cause):
        read_tracks(workbook(SHEET, lambda text: start + text.replace("<v>1<", "<v>&a;<")))


def test_a_workbook_that_understates_its_size_is_read_whole(workbook):
    assert len(read_tracks(workbook(SHEET, lambda text: text.replace("A1:D2", "A1:B1")))["a"]) == 1


@pytest.mark.parametrize(
    "formats", [["a:float[999] x;", "b:a[999] y;", "c:b[999] z;"], ["a:b x;", "b:a y;"]]
)
def test_a_ulog_past_a_limit_is_refused(tmp_path, monkeypatch, formats):
    pytest.importorskip("pyulog")
    (log := tmp_path / "r1.ulg").write_bytes(files.ulog(files.px4_topics("r1", False), formats))
    with pytest.raises(InputError, match=r"r1\.ulg is over the limit of 20,000 fields"):
        read_tracks(log)
    monkeypatch.setattr(limits, "ULOG_BYTES", 1000)
    with pytest.raises(InputError, match=r"r1\.ulg is over the limit of 1,000 bytes"):
        read_tracks(log)
