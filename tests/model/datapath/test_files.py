import re

import numpy as np
import pytest

import reference
from hermite_model import Config, Datapath, FixedModel, InputError

CONFIG = Config(length=5, basis="Q1.9")
TABLE = np.array(reference.datapath_table(CONFIG, "toward-zero"))
LAYOUTS = {
    "by order": TABLE,
    "by sample": TABLE.T,
    "folded": TABLE[:, :3],
    "folded by sample": TABLE[:, :3].T,
    "the late half": TABLE[:, 2:],
    "rows of eight": np.pad(TABLE, ((0, 3), (0, 3))),
}


def lines(words, form, mask=1023):
    return [format(word & mask, form) for word in words]


def record(address, kind, data):
    body = bytes([len(data), *address.to_bytes(2), kind, *data])
    return f":{body.hex().upper()}{-sum(body) % 256:02X}\n"


def intel_hex(words, per_record, *, counts_bytes=False, order="big"):
    text = record(0, 4, b"\0\0")
    for start in range(0, len(words), per_record):
        data = b"".join((word & 1023).to_bytes(2, order) for word in words[start:][:per_record])
        text += record(2 * start if counts_bytes else start, 0, data)
    return text + record(0, 1, b"")


def addressed(words, addresses, form, address_form):
    rows = [addresses[start : start + 4] for start in range(0, len(addresses), 4)]
    return "".join(
        f"{row[0]:{address_form}}: {' '.join(lines([words[at] for at in row], form))}\n"
        for row in rows
    )


FORMS = {
    "unsigned.txt": lambda words: "\n".join(lines(words, "d")),
    "words.hex": lambda words: intel_hex(words, 1),
    "packed.hex": lambda words: intel_hex(words, 4),
    "bytes.hex": lambda words: intel_hex(words, 8, counts_bytes=True, order="little"),
    "sparse.mem": lambda words: (
        f"#Format=AddrHex\n#Depth={len(words)}\n#Width=10\n#AddrRadix=3\n#Data\n"
        + "".join(f"{at:02X} : {word & 1023:03X}\n" for at, word in enumerate(words) if word)
    ),
    "saved.mem": lambda words: (
        "// format=mti addressradix=d dataradix=h version=1.0 wordsperline=4\n"
        + addressed(words, range(len(words)), "03x", "2d")
    ),
    "downward.mem": lambda words: (
        "// format=mti addressradix=h dataradix=b version=1.0 wordsperline=4\n"
        + addressed(words, range(len(words))[::-1], "010b", "x")
    ),
    "hex.mem": lambda words: "\n".join(lines(words, "03x")),
    "extended.hex": lambda words: "// H\n@0 " + " /* , */ ".join(lines(words, "04X", 0xFFFF)),
    "binary.mif": lambda words: "\r\n".join(lines(words, "010b")),
    "decimal.txt": lambda words: " ".join(map(str, words)),
    "codes.csv": lambda words: ",".join(map(str, words)),
    "reals.csv": lambda words: "\n".join(f"{word / 512:.6e}" for word in words),
    "hex.coe": lambda words: (
        "; H\nMEMORY_INITIALIZATION_RADIX = 16;\nmemory_initialization_vector=\n"
        + ",\n".join(lines(words, "x"))
        + ";"
    ),
    "decimal.coe": lambda words: (
        f"memory_initialization_radix=10;memory_initialization_vector={' '.join(map(str, words))};"
    ),
    "quartus.mif": lambda words: (
        f"DEPTH = {len(words)}; WIDTH = 10; % H %\nADDRESS_RADIX = UNS; DATA_RADIX = DEC;\n"
        "CONTENT -- of H\n% two\nlines %BEGIN\n"
        f"[0..{len(words) - 1}] : 0; -- all\n0 : {words[0]} {words[1]};\n"
        + "".join(f"{address} : {word};\n" for address, word in enumerate(words) if address > 1)
        + "END;"
    ),
}


def with_rom(folder, name, text):
    (folder / name).write_text(text, newline="")
    (folder / "datapath.toml").write_text(f'table = {{ file = "{name}" }}')
    return FixedModel(CONFIG, folder / "datapath.toml")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", FORMS)
def test_rom_is_read_in_every_form_and_layout(tmp_path, name, layout):
    model = with_rom(tmp_path, name, FORMS[name](LAYOUTS[layout].ravel().tolist()))
    assert model.nodes([0] * 5)["table"].codes.tolist() == TABLE.tolist()


@pytest.mark.parametrize("layout", ["by order", "by sample", "folded"])
def test_word_over_one_lsb_off_is_named_by_its_address(tmp_path, layout):
    words = LAYOUTS[layout].ravel().tolist()
    words[7] += 2 * (1 if words[7] < 0 else -1)
    with pytest.raises(InputError, match=r"rom.mem: the word at address 7 \(.*over one LSB"):
        with_rom(tmp_path, "rom.mem", FORMS["hex.mem"](words))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n" * 23, "it has 23 words, but the table at length 5 has 25, or 15 if it is folded"),
        ("", "it has 0 words"),
        ("0 0 400", "address 2, '400', is out of the range of basis, Q1.9"),
        ("0.5 1.5", "address 1, '1.5', is out of the range"),
        ("0a xx", "address 1, 'xx', is not a number in radix 16"),
        ("0 @5 0", "it has no word at address 1"),
        ("@ffffffff 0", "is not an address"),
        ("memory_initialization_vector=1;", "needs a radix"),
        ("CONTENT BEGIN 0 = 1; END;", "is not an address and its data"),
        (
            ":020000000001FE\n:00000001FF",
            "record 1, ':020000000001FE', has a wrong length or check",
        ),
        (record(0, 0, b"ab"), "it is cut short"),
        (record(0, 0, b"ab") + record(5, 0, b"ab") + record(0, 1, b""), "from address 0 on"),
    ],
)
def test_rom_that_cannot_be_used_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table: .*rom.mem: .*{re.escape(message)}"):
        with_rom(tmp_path, "rom.mem", text)


@pytest.mark.parametrize("name", FORMS)
def test_rom_is_refused_as_it_passes_the_limit(tmp_path, monkeypatch, name):
    monkeypatch.setattr("hermite_model.datapath.rom_files.MAX_ROM_WORDS", 20)
    with pytest.raises(InputError, match=r"over 20 words|not an address from 0 to 19"):
        with_rom(tmp_path, name, FORMS[name](TABLE.ravel().tolist()))


def test_kappa_may_be_either_neighbour_of_the_true_value_and_no_other_code():
    below = int(reference.kappa(5, 0.99) * 2**15)
    for code in (below, below + 1):
        assert FixedModel(CONFIG, Datapath(kappa={"code": code})).kappa_code == code
    for code in (below - 1, below + 2):
        with pytest.raises(InputError, match=f"kappa: the code {code} is over one LSB"):
            FixedModel(CONFIG, Datapath(kappa={"code": code}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('produkt = { format = "Q6.18" }', "unknown node 'produkt'; did you mean product?"),
        ('rounding = "floor"', "belongs in the configuration"),
        ('product = "Q6.18"', "product: must be a table such as"),
        ('product = { rounding = "floor" }', "product: needs a format"),
        ('product = { format = "UQ6.18" }', "product: must be signed"),
        ('energy = { format = "Q900.0" }', "energy: Q900.0 is past the limits"),
        ('square = { format = "Q6.18", rounding = "trunc" }', "say toward-zero or floor"),
        ('sigma = { format = "UQ6.18" }', "sigma: it has no key 'format'; it takes rounding"),
        ('kappa = { rounding = "floor", code = 3 }', "give rounding or code, not both"),
        ('table = { file = "absent.mem" }', "absent.mem"),
        ("table = { file = 3 }", "file must be a path"),
        ("kappa = 3", "kappa: must be a table"),
        ('fold = "yes"', "fold: must be true or false"),
        ('compare = "<"', "compare: must be"),
        ("version = 2", "version: this release reads 1, not 2"),
    ],
)
def test_bad_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "d.toml").write_text(text)
    with pytest.raises(InputError, match=f"d.toml: .*{re.escape(message)}"):
        Datapath.from_toml(tmp_path / "d.toml")


def test_file_reads_back_as_the_same_datapath(tmp_path):
    datapath = Datapath(
        table={"rounding": "ceiling"},
        fold=True,
        ratio={"format": "UQ-3.20", "overflow": "saturate"},
        kappa={"code": 5},
        compare=">=",
    )
    (tmp_path / "d.toml").write_text(datapath.to_toml())
    assert Datapath.from_toml(tmp_path / "d.toml") == datapath == Datapath(**datapath.to_dict())
    assert not Datapath(fold=False, sigma={"rounding": "floor"}, product={})
