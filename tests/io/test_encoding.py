import pytest

import fswidgets as fs
from fswidgets.io import Unsettled
from tests.io.files import cells, read


def file(names):
    return "name;n\n" + "".join(f"{name};{i}\n" for i, name in enumerate(names.split("|")))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode(encoding):
    assert cells(file("Łódź|Ελλάδα|中国").encode(encoding))["name"] == ["Łódź", "Ελλάδα", "中国"]


def test_accents_are_composed():
    assert cells(file("Co\u0302te"))["name"] == ["Côte"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Österreich|Türkei|Großbritannien|Dänemark"),
        ("cp1252", "Côte d’Ivoire|España|Curaçao|São Tomé|Türkiye|Réunion"),
        ("cp1252", "Wert in €|m³|5 °C"),
        ("cp1252", "Crème fraîche|bœuf|Suède"),
        ("latin-1", "Città|Perù"),
        ("latin-1", "København|Ålborg|Færøerne"),
        ("latin-1", "Müller"),
        ("cp1250", "Łódź|Węgry|Białoruś"),
        ("cp1250", "Německo|Řecko|Česko|Švédsko"),
        ("iso8859-2", "Łódź|Węgry|Białoruś|Śląsk"),
        ("cp1251", "България|Германия|Франция"),
        ("cp1253", "Ελλάδα|Κύπρος|Γερμανία"),
        ("cp1254", "Türkiye|Çağrı|İstanbul|Eskişehir"),
    ],
)
def test_code_pages_are_recognised(encoding, names):
    assert cells(file(names).encode(encoding))["name"] == names.split("|")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Bucureşti|Constanţa"),
        ("cp1250", "Győr|Gödöllő"),
        ("cp1250", "Čakovec|Poreč"),
        ("cp1250", "Řecko"),
        ("cp1257", "Prancūzija|Graikija|Čekija"),
        ("cp1257", "Rīga|Liepāja"),
        ("iso8859-15", "Prix en €|bœuf"),
        ("cp850", "Österreich|Türkei"),
        ("mac-roman", "Österreich|Türkei|Dänemark"),
        ("cp1251", "Бога"),
        ("gb18030", "中国|德国"),
        ("cp932", "日本|ドイツ"),
    ],
)
def test_a_doubtful_code_page_is_right_or_offered(encoding, names):
    content, wanted = file(names).encode(encoding), names.split("|")
    try:
        found = read(content)
        if found.table["name"].tolist() == wanted:
            return
        (question,) = found.questions
    except Unsettled as error:
        question = error
    assert question.option == "encoding"
    assert wanted in [cells(content, encoding=page)["name"] for page in question.choices.values()]


def test_a_late_accent_is_found():
    assert cells(file("a|" * 5000 + "Türkei").encode("cp1252"))["name"][-1] == "Türkei"


def test_two_encodings_in_one_file():
    with pytest.raises(Unsettled, match="'Türkei' is UTF-8 but 'Côte' is not"):
        read(file("Türkei").encode() + "Côte;2\n".encode("cp1252"))


def test_a_wrong_encoding_is_named():
    with pytest.raises(fs.InputError, match="not valid utf-8"):
        read(file("Türkei").encode("cp1252"), encoding="utf-8")
