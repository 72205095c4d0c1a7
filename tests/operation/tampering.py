import hashlib
import io
import json
from zipfile import ZipFile


def rewritten(content, change):
    """A backup whose zip and checksums are sound, after `change(manifest, rows of each table)`."""
    source, target = ZipFile(io.BytesIO(content)), io.BytesIO()
    manifest = json.loads(source.read("manifest.json"))
    tables = {name: list(map(json.loads, source.open(f"tables/{name}.jsonl"))) for name in manifest["tables"]}
    entries = dict(manifest["tables"])
    change(manifest, tables)
    with ZipFile(target, "w") as archive:
        for name, rows in tables.items():
            archive.writestr(f"tables/{name}.jsonl", text := "".join(json.dumps(row) + "\n" for row in rows))
            entries[name]["sha256"] = hashlib.sha256(text.encode()).hexdigest()
        archive.writestr("manifest.json", json.dumps(manifest))
    return target.getvalue()
