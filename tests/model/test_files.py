import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import Model, ScannerError, load_model
from scanner.model import limits
from scanner.model.toml_reader import read_toml

TOML = """\
title = "Räuber"
[equations]
N = "r*N*(1 - N) - N*P"
P = "N*P - d*P"

[parameters]
r = 1.5
d = 0.25

[initial]
N = 1
P = 0.5

[roles]
prey = ["N"]
predator = ["P"]
"""
EXPECTED = Model(
    {"N": "r*N*(1 - N) - N*P", "P": "N*P - d*P"},
    {"r": 1.5, "d": 0.25},
    {"N": 1, "P": 0.5},
    roles={"prey": ["N"], "predator": ["P"]},
    name="mine",
    title="Räuber",
)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="mine.toml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_files_and_line_ends(saved, encoding, newline):
    assert load_model(saved(TOML.replace("\n", newline).encode(encoding))) == EXPECTED


def test_a_code_page_is_assumed_with_a_warning_or_given(saved):
    with pytest.warns(UserWarning, match="Windows-1252.*Räuber"):
        assert load_model(saved(TOML.encode("cp1252"))) == EXPECTED
    cyrillic = saved(TOML.replace("Räuber", "хищник").encode("cp1251"))
    with pytest.raises(ScannerError, match=r"line 1: .*give its encoding"):
        load_model(cyrillic)
    assert load_model(cyrillic, encoding="cp1251").title == "хищник"


@pytest.mark.filterwarnings("error")
def test_a_code_page_in_a_comment_does_not_matter(saved):
    assert load_model(saved(TOML.replace('title = "Räuber"', "# хищник").encode("cp1251"))).states == (
        "N",
        "P",
    )


@pytest.mark.parametrize("name", ["mine.TOML", "mine.txt", "mine"])
def test_other_endings(saved, name):
    assert load_model(str(saved(TOML, name))) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("d*P", "dd*P", 4, "Did you mean 'd'"),
        ("d*P", "9**9**9**9", 4, "too large"),
        ('"N*P - d*P"', "N*P - d*P", 4, "in quotes"),
        ('"N*P - d*P"', "\u201cN*P\u201d", 4, "straight quotes"),
        ('P = "N', "P' = \"N", 4, "name alone"),
        ("r = 1.5", "r = 1,5", 7, "with a point"),
        ("d = 0.25", "d = .25", 8, "digit on each side"),
        ("d = 0.25", 'd = "r/4"', 8, "single number"),
        ("d = 0.25", "d = nan", 8, "finite"),
        ("d = 0.25", "r = 0.25", 8, "repeats a name"),
        ("P = 0.5", "P = -0.5", 12, "--signed"),
        ("P = 0.5", "", 4, "no start"),
        ("[initial]", "[intial]", 10, "Did you mean 'initial'"),
        ('["N"]', '["n"]', 15, "Did you mean 'N'"),
        ('["P"]', '["P"', 16, "not valid TOML"),
        ('"Räuber"', "3", 1, "must be text"),
        pytest.param("1.5", "9" * 5000, 7, "too large", id="digits"),
        pytest.param("1.5", "[" * 5000, 7, "nested", id="brackets"),
        pytest.param("r = ", "r." * 5000 + "r = ", 7, "nested", id="dots"),
    ],
)
def test_mistakes_name_file_line_and_cause(saved, old, new, line, cause):
    with pytest.raises(ScannerError, match=rf"mine\.toml, line {line}: .*{cause}"):
        load_model(saved(TOML.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no equations"),
        (b"PK\x03\x04rest", "Office or zip"),
        (b"[equations]\n\x00\x01\x02 and some more bytes", "line 2: .*zero byte"),
        ("# äöü\n# ".encode() + b"\xff", "line 2: .*not valid utf-8"),
        pytest.param(b"#" * (limits.FILE_BYTES + 1), "larger than the limit", id="large"),
    ],
)
def test_files_that_are_not_models(saved, content, cause):
    with pytest.raises(ScannerError, match=cause):
        load_model(saved(content))


def test_sources_that_are_not_files(tmp_path):
    for source, cause in [
        ("melese", "Did you mean 'melese2020'"),
        (tmp_path / "none.toml", "no such model file"),
        (tmp_path, "cannot be read"),
        (3, "built-in name or a path"),
    ]:
        with pytest.raises(ScannerError, match=cause):
            load_model(source)


def test_roles_replace_those_of_the_file(saved):
    assert load_model(saved(TOML), roles={"prey": ["N", "P"]}).roles == {"prey": ("N", "P")}


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    name=st.sampled_from(["r", "lambda", "in", "\u03b1", "true", "_"]),
    value=st.floats(allow_nan=False, allow_infinity=False),
    words=st.text() | st.sampled_from([".1" * 100, "[" * 100, "a\u00a0b"]),
)
def test_any_model_loads_back_from_its_toml(tmp_path_factory, name, value, words):
    model = Model(
        {"x": f"{name}*\nx"}, {name: value}, [1], name=words, citation=words, meanings={name: words}
    )
    assert read_toml(model.to_toml(), tmp_path_factory.getbasetemp() / "m.toml") == model


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.integers(0, len(TOML)), st.integers(0, 12), st.text('[]{}"=.,\n#-1xN ', max_size=4))
def test_a_damaged_file_loads_or_is_refused_by_name(tmp_path_factory, start, cut, inserted):
    try:
        model = read_toml(
            TOML[:start] + inserted + TOML[start + cut :], tmp_path_factory.getbasetemp() / "m.toml"
        )
    except ScannerError as error:
        assert "m.toml" in str(error)
    else:
        assert Model.from_dict(model.to_dict()) == model
