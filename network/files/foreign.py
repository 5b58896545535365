"""What a file is that holds no named arrays, by its first bytes."""

import re
from collections.abc import Sequence

_SAVE = "save its arrays as .npz, .mat or HDF5"
_TEXT = f"text, such as CSV or JSON: {_SAVE}"
_UNPACK = "unpack it first"
_OWN_MARKS = (b"PK\x03\x04", b"\x89HDF\r\n\x1a\n", b"MATLAB 5.0 MAT-file")
_FORMATS = {
    rb"\x00{64}": "only zeros at its start, as after an interrupted copy: fetch it again",
    rb"# Created by Octave": "Octave's text format: save it with -v7",
    rb"version https://git-lfs": "a pointer of Git LFS: fetch the file with git lfs pull",
    rb"(?i)\s*<(!doctype )?html": "a web page: download the file itself",
    rb"CDF[\x01\x02\x05]": "classic NetCDF: save it as NetCDF-4, which is HDF5",
    rb"\x00{4}.{8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]": "a .mat file of version 4: save it with -v7",
    rb"\x00\x00\x03\xe8.{8}\x00{3}[\x00\x01]\x00{3}": "a .mat file of version 4: save it with -v7",
    rb"\x80[\x02-\x05]|\(dp\d": f"a pickle, which is never loaded since it can run code: {_SAVE}",
    rb"\x1f\x8b": f"compressed with gzip: {_UNPACK}",
    rb"BZh\d1AY": f"compressed with bzip2: {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd: {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": f"an archive: {_UNPACK}",
    rb"PAR1": f"a Parquet table: {_SAVE}",
    rb"ARROW1|FEA1": f"an Arrow or Feather table: {_SAVE}",
    rb"SQLite format 3": f"an SQLite database: {_SAVE}",
    rb"\x0e\x03\x13\x01": "HDF4: save it as HDF5",
    rb"\xd0\xcf\x11\xe0": f"an Excel or other Office file: {_SAVE}",
    rb'.{4}\x00{4}\{"': f"a safetensors file: {_SAVE}",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*": "a picture",
    rb"\xff\xfe|\xfe\xff|[^\x00-\x08\x0e-\x19]*\Z": _TEXT,
}


def refusal(head: bytes) -> str:
    """Of a file that begins with `head`, and that no reader has recognised."""
    if not head:
        return "the file is empty"
    if any(head.startswith(mark[: len(head)]) for mark in _OWN_MARKS):
        return "the file is cut short or damaged"
    for pattern, kind in _FORMATS.items():
        if re.match(pattern, head, re.DOTALL):
            return f"this is {kind}"
    return "this is neither .npz nor .mat of version 5 to 7.3, nor HDF5"


def is_text(head: bytes) -> bool:
    return refusal(head).endswith(_TEXT)


def zip_refusal(members: Sequence[str]) -> str:
    """Of a zip archive with these members, none of which is an array."""
    if any(name.startswith("xl/") or name == "content.xml" for name in members):
        return f"this is a spreadsheet, such as .xlsx or .ods: {_SAVE}"
    if any(name.endswith("data.pkl") for name in members):
        return f"this is a file of torch.save, whose pickle is never loaded: {_SAVE}"
    return f"this is a zip archive of other files, such as {members[0]!r}: {_UNPACK}"
