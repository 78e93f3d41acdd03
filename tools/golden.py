"""Write the golden files and their manifest: `python tools/golden.py [--force]`."""

import argparse
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

FORMAT = Path(__file__).resolve().parents[1] / "format"
MANIFEST = "manifest.json"
sys.path.insert(0, str(FORMAT))

from golden_invalid import InvalidFile, invalid_files  # noqa: E402
from golden_valid import VALID_FILES, ValidFile, answers  # noqa: E402


def _valid_entry(file: ValidFile) -> dict[str, Any]:
    return {
        "file": f"valid/{file.name}.nsv",
        "purpose": file.purpose,
        "formula": file.formula,
        "length": file.length,
        "missing": file.values.count(None),
        "sides": file.sides,
        "block_size": file.block_size,
        "metadata": file.metadata,
        "optional_flags": file.optional_flags,
        **({} if file.layout == "default" else {"layout": file.layout}),
        "answers": answers(file),
    }


def _invalid_entry(file: InvalidFile) -> dict[str, Any]:
    entry = {"file": f"invalid/{file.name}.nsv", "kind": file.kind, "fails_by": file.fails_by}
    return entry if file.position is None else {**entry, "position": file.position}


def _json_with_rows_on_one_line(manifest: Mapping[str, Any]) -> bytes:
    text = json.dumps(manifest, indent=1)
    text = re.sub(r"\[\n[-\d,\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
    return f"{text}\n".encode()


def generate() -> dict[str, bytes]:
    """Every golden file, by its path within the folder."""
    valid = [(_valid_entry(file), file.encode()) for file in VALID_FILES]
    invalid = [(_invalid_entry(file), file.data) for file in invalid_files()]
    manifest = {
        "format_version": 1,
        "valid": [entry for entry, _ in valid],
        "invalid": [entry for entry, _ in invalid],
    }
    files = {entry["file"]: data for entry, data in valid + invalid}
    return {**files, MANIFEST: _json_with_rows_on_one_line(manifest)}


def _only_adds_entries(old: bytes, new: bytes) -> bool:
    before, after = json.loads(old), json.loads(new)
    return all(entry in after[group] for group in ("valid", "invalid") for entry in before[group])


def conflicts(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """The files in `folder` that writing would change. The manifest may gain entries."""
    changed = []
    for name, new in files.items():
        old = (folder / name).read_bytes() if (folder / name).exists() else new
        if old != new and not (name == MANIFEST and _only_adds_entries(old, new)):
            changed.append(name)
    return changed


def write(folder: Path, files: Mapping[str, bytes], force: bool = False) -> None:
    if not force and (changed := conflicts(folder, files)):
        raise SystemExit(
            f"nothing written: this would change {', '.join(changed)}.\n"
            "Released golden files are permanent. If these are unreleased, pass --force."
        )
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the golden files and their manifest.")
    parser.add_argument("--force", action="store_true", help="change files that already exist")
    write(FORMAT / "golden", generate(), parser.parse_args().force)


if __name__ == "__main__":
    main()
