import bz2
import gzip
import io
import lzma
import os
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn import datasets

from boundcheck.errors import BadInput
from boundcheck.problems.data import BUNDLED, limits, load, read

X = np.array([[1.5, 0, -2.25], [0, 1234.5, 0.125], [3, 4, 0], [-0.5, 0, 7]])
Y = np.array([1.0, -1, -1, 1])
ROWS = "1.5,0,-2.25,1\n0,1234.5,0.125,0\n3,4,0,0\n-0.5,0,7,1\n"
CSV = "a,b,c,y\n" + ROWS
EUROPEAN = CSV.replace(",", ";").replace(".", ",")
SVM = "+1 1:1.5 3:-2.25\n-1 2:1234.5 3:0.125\n-1 1:3 2:4\n+1 1:-0.5 3:7\n"


def labelled(no, yes, text=CSV):
    return text.replace(",1\n", f",{yes}\n").replace(",0\n", f",{no}\n")


def prefixed(prefixes):
    return "".join(prefix + line for prefix, line in zip(prefixes, CSV.splitlines(True), strict=True))


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def sparse_npz(matrix):
    buffer = io.BytesIO()
    sparse.save_npz(buffer, matrix)
    return buffer.getvalue()


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def csr_parts(matrix):
    matrix = sparse.csr_matrix(matrix)
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr, "shape": matrix.shape}


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "sample"

    def parse(content, target=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, target)

    return parse


DENSE = {
    "no header": ROWS,
    "byte-order mark": "\ufeff" + ROWS,
    **{name: CSV.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": CSV.replace("a,", "größe,").encode("cp1252"),
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "padded": CSV.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "grouped thousands": EUROPEAN.replace("1234", "1.234"),
    "quoted thousands": CSV.replace("1234.5", '"1,234.5"'),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "title": "My data, second try\n\n" + CSV,
    "padded title": "Results;;;\nExported;2024;;\n;;;\n" + EUROPEAN,
    "title without header": "My data\n" + ROWS,
    "blank rows": CSV.replace("\n", "\n\n,,,\n"),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    "empty first column": prefixed([","] * 5),
    "pandas index": prefixed([",", "0,", "1,", "2,", "3,"]),
    "R row names": prefixed(["", '"1",', '"2",', '"3",', '"4",']),
    "numbers among names": "a,2019,2020,y\n" + ROWS,
    "comments": "# made by hand\n# " + CSV,
    "units": "a,b,c,y\n-,kg,[m/s],-\n" + ROWS,
    "pasted from Markdown": f"```csv\n{CSV}```\n",
    "full-width digits": CSV.replace("1.5", "１．５"),
    "typographic minus": CSV.replace("-", "\u2212"),
    "negative zero": CSV.replace("4,0", "4,-0.0"),
    **{f"{no}/{yes}": labelled(no, yes) for no, yes in [(-1, "+1"), (1, 2), ("no", "Yes"), ("FALSE", "TRUE")]},
    "nein/ja": labelled("nein", "ja"),
    "words, no header": labelled("benign", "malignant", ROWS),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "npz": npz(X=X, y=Y),
    "npz, unnamed": npz(arr_0=X.astype("f4"), arr_1=Y[:, None] > 0),
    "npz, words": npz(X=X, y=np.array(["yes", "no", "no", "yes"])),
    "npz, one matrix": npz(table=np.column_stack([X, Y])),
}
SPARSE = {
    "libsvm": SVM,
    "gzip": gzip.compress(SVM.encode()),
    "bzip2": bz2.compress(SVM.encode()),
    "xz": lzma.compress(SVM.encode()),
    "utf-16": SVM.replace("\n", "\r\n").encode("utf-16"),
    "zero-based": SVM.replace("1:", "0:").replace("2:", "1:").replace("3:", "2:"),
    "unsorted": SVM.replace("1:3 2:4", "2:4 3:0 1:3"),
    "comments": "# header\n\n" + SVM.replace("\n", " # note: 9:9\n\n"),
    "title": "My data set\n" + SVM,
    "query ids": SVM.replace("1 ", "1\tqid:3 "),
    "words": SVM.replace("+1", "yes").replace("-1", "no"),
    "npz": npz(**csr_parts(X), y=Y),
    **{kind: sparse_npz(sparse.csr_array(np.column_stack([X, Y])).asformat(kind)) for kind in ("csr", "csc", "coo")},
}


@pytest.mark.parametrize("form", DENSE)
def test_a_table_reads_the_same_however_it_was_saved(parse, form):
    data = parse(DENSE[form])
    assert isinstance(data.X, np.ndarray) and data.X.dtype == np.float64
    assert (data.X.tolist(), data.y.tolist(), data.binary) == (X.tolist(), Y.tolist(), True)
    assert data.digest == parse(CSV).digest


@pytest.mark.parametrize("form", SPARSE)
def test_sparse_data_stays_sparse(parse, form):
    data = parse(SPARSE[form])
    assert data.X.format == "csr" and data.X.has_sorted_indices
    assert (data.X.toarray().tolist(), data.y.tolist()) == (X.tolist(), Y.tolist())
    assert data.digest == parse(CSV).digest


def test_the_digest_sees_every_change(parse):
    changed = [
        CSV,
        CSV.replace("1.5", "1.6"),
        CSV.replace("3,4,0", "3,0,4"),
        labelled("yes", "no"),
        prefixed(["z,"] + ["0,"] * 4),
    ]
    assert len({parse(text).digest for text in changed}) == len(changed)


def test_labels_do_not_depend_on_the_order_of_rows(parse):
    assert parse("1,dog\n2,cat\n").y.tolist() == [1, -1]
    assert parse("2,cat\n1,dog\n").y.tolist() == [-1, 1]


@pytest.mark.parametrize(("text", "target"), [(CSV, "b"), (CSV, " B"), (CSV, "2"), (ROWS, "2"), ("# " + CSV, "b")])
def test_the_target_can_be_chosen(parse, text, target):
    data = parse(text, target)
    assert (data.y.tolist(), data.binary) == ([0, 1234.5, 4, 0], False)
    assert data.X[0].tolist() == [1.5, -2.25, 1]


def test_words_in_the_first_column_are_a_target_and_no_title(parse):
    assert parse("yes,1\nno,2\nyes,3\n", "1").y.tolist() == [1, -1, 1]
    with pytest.raises(BadInput, match="line 1, column 3: missing"):
        parse("yes,1,\nno,2,3\nyes,3,4\n", "1")


REFUSED = [
    (CSV.replace("3,4", "3,"), None, r"line 4, column 2 \('b'\): missing value"),
    (ROWS.replace("1.5,0", "NA,0"), None, "line 1, column 1: missing value"),
    (ROWS.replace("1.5,0", "#N/A,0"), None, "line 1, column 1: missing value"),
    (ROWS.replace("1.5,0", "oops,0"), None, "line 1, column 1: 'oops' is not a number"),
    (ROWS.replace("1.5,0,-2.25,1", "nan,nan,nan,nan"), None, "line 1.*not a finite"),
    ("Title\n\n" + CSV.replace("7", "inf"), None, "line 7, column 3.*not a finite"),
    (labelled("no", "yes").replace("1.5,0,-2.25", "NA,NA,NA"), None, "line 2, column 1.*missing"),
    ("yes,1\nno,2\nno,oops\nyes,3\n", "1", "line 3, column 2: 'oops'"),
    (CSV.replace("7", "1e999"), None, "line 5.*not a finite"),
    (CSV.replace("7", "1_0"), None, "line 5.*not a number"),
    (CSV.replace("7,1", "7"), None, "line 5, target: missing"),
    (CSV.replace("7,1", "7,1,1"), None, "line 5: 5 values"),
    (labelled("no", "yes").replace("7,yes", "7,maybe"), None, "line 5, target: 'maybe' is a third label"),
    (labelled("?", "yes"), None, "line 3, target: missing|line 2, target"),
    (EUROPEAN.replace("1,5", "1.5"), None, "mixed: '1.5' on line 2"),
    ("a\ty\n1,234\t1\n2,345\t0\n", None, "'1,234' on line 2 may have"),
    (CSV, "z", "no column 'z'; the columns are 'a', 'b', 'c', 'y'"),
    (CSV, "5", "columns are 1 to 4"),
    (ROWS, "y", "no header"),
    (CSV.replace("a,b", "a,a"), "a", "2 columns are named"),
    ("", None, "no rows"),
    ("a,b\n", None, "no rows"),
    ("1\n2\n", None, "one column"),
    (SVM.replace("2:4", "2:nan"), None, "line 3, index 2.*not a finite"),
    (SVM.replace("2:4", "2:"), None, "line 3, index 2: missing"),
    (SVM.replace("2:4", "1:4"), None, "line 3: the index 1 appears more than once"),
    (SVM.replace("2:4", "-2:4"), None, "line 3.*not index:value"),
    (SVM.replace("2:4", "99999999999:4"), None, "line 3.*limit of 10,000,000"),
    (SVM.replace("-1 1:3", "1:3"), None, "line 3: the label is missing"),
    (SVM, "2", "target first"),
    (gzip.compress(SVM.encode())[:-12], None, "gzip data is damaged"),
    (CSV.encode("utf-16")[:-1], None, "UTF-16 text is damaged"),
    (bytes(range(256)), None, "binary data"),
    (pickle.dumps(X), None, "pickle"),
    (zipped("[Content_Types].xml", ""), None, "workbook"),
    (npz(X=X, y=Y)[:-30], None, "damaged"),
    (npz(X=X, y=Y[:3]), None, "4 rows"),
    (npz(X=X * 1j, y=Y), None, "not real numbers"),
    (npz(X=np.where(X == 4, np.nan, X), y=Y), None, "row 3, column 2"),
    (npz(**csr_parts(np.where(X == 4, np.inf, X)), y=Y), None, "row 3, column 2"),
    (npz(**csr_parts(X) | {"shape": (4, 2)}, y=Y), None, "damaged"),
    (npz(**csr_parts(X) | {"shape": (4, 10**12)}, y=Y), None, "limit"),
    (npz(X=X, outcome=Y), None, "'X', 'outcome'"),
]


@pytest.mark.parametrize(("content", "target", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_refusal_names_the_cause_in_one_line(parse, content, target, message):
    with pytest.raises(BadInput, match=message) as refusal:
        parse(content, target)
    assert "sample: " in str(refusal.value) and "\n" not in str(refusal.value)


def test_nothing_is_unpickled(parse, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with pytest.raises(BadInput, match="pickled"):
        parse(npz(X=np.array([Trap()]), y=Y))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("content", [CSV, SVM, npz(X=X, y=Y)], ids=["csv", "libsvm", "npz"])
def test_the_number_of_values_is_limited(parse, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_VALUES", 5)
    with pytest.raises(BadInput, match="limit of 5 values"):
        parse(content)


def test_the_decompressed_size_is_limited(parse, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(BadInput, match="once decompressed"):
        parse(bz2.compress(SVM.encode() * 1000))


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_agrees_with_scikit_learn(tmp_path, zero_based):
    rng = np.random.default_rng(0)
    path = str(tmp_path / "random.svm")
    features = rng.normal(size=(60, 9)) * (rng.random((60, 9)) < 0.2)
    datasets.dump_svmlight_file(features, rng.normal(size=60), path, zero_based=zero_based, comment="random")
    expected, target = datasets.load_svmlight_file(path)
    data = read(path)
    assert (expected != data.X).nnz == 0 and data.y.tolist() == target.tolist()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3), min_size=1, max_size=6
    ),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), (";", "."), (" ", ".")]),
    st.booleans(),
)
def test_any_finite_table_comes_back_exactly(parse, table, style, header):
    delimiter, mark = style
    rows = [["u", "v", "w"]] * header + [[repr(value).replace(".", mark) for value in row] for row in table]
    assert parse("\n".join(map(delimiter.join, rows))).X.tolist() == [row[:2] for row in table]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text('01.,;: \t\n"#a-', max_size=30))
def test_any_text_is_read_or_refused(parse, text):
    try:
        data = parse(text)
    except BadInput as refusal:
        assert "\n" not in str(refusal)
    else:
        assert data.X.shape[0] == len(data.y) > 0 and np.isfinite(data.y).all()


@pytest.mark.parametrize(("name", "shape"), list(zip(BUNDLED, [(442, 10), (569, 30), (1797, 61)], strict=True)))
def test_bundled_sets_are_standardized(name, shape):
    data = load(name)
    assert data.X.shape == shape and data.binary == (name != "diabetes")
    assert np.allclose(data.X.mean(axis=0), 0) and np.allclose(data.X.std(axis=0), 1)
    assert np.isclose(np.mean(data.y**2), 1)


def test_digits_are_low_against_high():
    assert ((load("digits").y > 0) == (datasets.load_digits().target >= 5)).all()


def test_load_remembers_a_file_until_it_changes(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(CSV)
    assert load(str(path)) is load(str(path))
    assert load(f"{path}::a").y.tolist() == X[:, 0].tolist()
    path.write_text(CSV + "1,1,1,1\n")
    assert len(load(str(path)).y) == 5


def test_load_explains_a_wrong_reference(tmp_path):
    for reference, message in [
        ("diabetis", "bundled sets are diabetes"),
        (str(tmp_path), "folder"),
        ("digits::2", "own"),
    ]:
        with pytest.raises(BadInput, match=message):
            load(reference)
