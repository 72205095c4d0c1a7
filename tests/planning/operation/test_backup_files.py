import errno
import gc
import io
import os
import subprocess
from datetime import UTC, datetime, time, timedelta

import pyrage
import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from planning.formats.backups import BackupError, BackupReader, with_passphrase
from planning.models import AuditEntry, Pupil
from planning.operation import backup_files
from planning.operation.backups import key_check, write_backup
from tests.operation.installation import ROOT

pytestmark = pytest.mark.django_db(transaction=True)


class FullDisk(io.BytesIO):
    def write(self, content):
        if self.tell() > 500:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(content)


def test_the_command_replaces_a_backup_but_no_other_file(world, tmp_path):
    for _ in range(2):
        call_command("backup", tmp_path / "backup")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(CommandError, match="not a backup"):
        call_command("backup", tmp_path / "notes")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["backup", "notes"]
    assert (tmp_path / "notes").read_text() == "mine"


def test_only_a_recipients_key_opens_her_backup(world, tmp_path):
    file, keys = tmp_path / "backup", [pyrage.x25519.Identity.generate() for _ in range(3)]
    for name, key in zip(("first", "second", "stranger"), keys, strict=True):
        (tmp_path / name).write_text(f"# public key: {key.to_public()}\r\n{key}\r\n", "utf-8-sig")
    call_command("backup", file, *(f"--recipient={key.to_public()}" for key in keys[:2]))
    assert BackupReader(io.BytesIO(pyrage.decrypt(file.read_bytes(), keys[:1]))).manifest.tables["planning_pupil"].rows
    (tmp_path / "cut").write_bytes(file.read_bytes()[:-9])
    Pupil.objects.update(name="changed since")
    for cause, arguments in [
        ("Give --identity", [file]),
        ("not the key", [file, "--identity", tmp_path / "stranger"]),
        ("no line that starts", [file, "--identity", file]),
        ("damaged", [tmp_path / "cut", "--identity", tmp_path / "first"]),
    ]:
        with pytest.raises(CommandError, match=cause):
            call_command("restore", "--overwrite", *arguments)
    with pytest.raises(CommandError, match="is encrypted and this one is not"):
        call_command("backup", file)
    call_command("restore", "--overwrite", file, "--identity", tmp_path / "second")
    assert Pupil.objects.get(code="P1").name == "Pia Peeters"


def test_only_the_passphrase_opens_its_backup(world, tmp_path, settings):
    settings.TAARP_BACKUP_PASSPHRASE = "four unrelated long words"
    call_command("backup", file := tmp_path / "backup")
    Pupil.objects.update(name="changed since")
    for cause, passphrase in [("is wrong", "four other words"), ("Set TAARP_BACKUP_PASS", "")]:
        settings.TAARP_BACKUP_PASSPHRASE = passphrase
        with pytest.raises(CommandError, match=cause):
            call_command("restore", "--overwrite", file)
    settings.TAARP_BACKUP_PASSPHRASE = "four unrelated long words"
    call_command("restore", "--overwrite", file)
    assert Pupil.objects.get(code="P1").name == "Pia Peeters"


@pytest.mark.parametrize(
    ("recipients", "passphrase", "cause"),
    [(["AGE-SECRET-KEY-1"], "", "public key"), ([], "short", "at least 12"), (["age1"], "x" * 12, "not both")],
)
def test_unfit_encryption_never_falls_back_to_a_plain_backup(tmp_path, settings, recipients, passphrase, cause):
    settings.TAARP_BACKUP_RECIPIENTS, settings.TAARP_BACKUP_PASSPHRASE = recipients, passphrase
    for command in ("backup", "nightly_backup"):
        with pytest.raises(CommandError, match=cause):
            call_command(command, tmp_path / "backup")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_is_named_and_leaves_the_earlier_backup(world, tmp_path, monkeypatch):
    call_command("backup", file := tmp_path / "backup")
    earlier = file.read_bytes()
    monkeypatch.setattr(backup_files, "write_backup", lambda output: write_backup(FullDisk()))
    with pytest.raises(CommandError, match="No space left on device"):
        call_command("backup", file)
    gc.collect()
    assert (list(tmp_path.iterdir()), file.read_bytes()) == ([file], earlier)
    assert AuditEntry.objects.filter(action="exported").count() == 1


def test_each_night_gets_one_backup_and_the_oldest_go(tmp_path, monkeypatch):
    (tmp_path / "taarp-before-the-upgrade.backup").touch()
    made = []
    for hours in range(0, 72, 6):
        now = datetime(2027, 1, 11, 13, tzinfo=UTC) + timedelta(hours=hours)
        monkeypatch.setattr(timezone, "now", lambda now=now: now)
        made.append(backup_files.back_up_if_due(tmp_path, time(1, 30), 2, None))
    assert [file.stem[14:] for file in made if file] == ["11-1400", "12-0200", "13-0200", "14-0200"]
    assert sorted(file.stem for file in tmp_path.iterdir()) == [
        "taarp-2027-01-13-0200",
        "taarp-2027-01-14-0200",
        "taarp-before-the-upgrade",
    ]


def test_the_admin_sees_when_the_last_backup_succeeded(as_admin, tmp_path):
    def page():
        return as_admin.get("/manage/backups/").text

    assert "No backup has been made" in page()
    call_command("backup", tmp_path / "plain")
    assert ("not encrypted" in page(), "two days ago" in page()) == (True, False)
    call_command("backup", tmp_path / "sealed", f"--recipient={pyrage.x25519.Identity.generate().to_public()}")
    AuditEntry.objects.update(at=datetime(2025, 1, 11, 1, 30, tzinfo=UTC))
    assert ("not encrypted" in page(), "two days ago" in page(), "2025" in page()) == (False, True, True)


@pytest.mark.slow
def test_a_passphrase_opens_its_file_on_a_machine_that_pyrage_finds_too_slow(monkeypatch):
    def too_slow(*arguments):
        raise pyrage.DecryptError("Excessive work parameter for passphrase.")

    content = os.urandom(2 * 2**16)
    sealed = pyrage.passphrase.encrypt(content, "één lange wachtzin")
    monkeypatch.setattr(pyrage.passphrase, "decrypt", too_slow)
    assert with_passphrase(sealed, "één lange wachtzin") == content
    for cause, damaged in [("passphrase is right", sealed[: -(2**16 + 16)]), ("header cannot be read", sealed[:60])]:
        with pytest.raises(BackupError, match=cause):
            with_passphrase(damaged, "één lange wachtzin")


def test_no_file_is_there_while_the_tables_are_read(tmp_path, monkeypatch):
    def write_and_look(output):
        manifest = write_backup(output)
        seen.append(list(tmp_path.iterdir()))
        return manifest

    seen = []
    monkeypatch.setattr(backup_files, "write_backup", write_and_look)
    call_command("backup", tmp_path / "backup")
    assert seen == [[]]


def test_what_a_killed_backup_left_goes_with_the_next(tmp_path):
    (tmp_path / ".taarp-k2x_9abc").mkdir()
    for name in (".taarp-k2x_9abc/backup", f".taarp-{key_check()}.partial"):
        (tmp_path / name).write_text("half")
    call_command("backup", tmp_path / "backup")
    assert [file.name for file in tmp_path.iterdir()] == ["backup"]


def test_the_backup_before_an_upgrade_goes_after_30_days(tmp_path, time_machine):
    time_machine.move_to(datetime(2027, 2, 10, 12, tzinfo=UTC))
    for day in ("10", "11"):
        (tmp_path / f"taarp-upgrade-2027-01-{day}-from-4.backup").touch()
    backup_files.back_up_if_due(tmp_path, time(1, 30), 1, None)
    assert [file.name for file in tmp_path.glob("*upgrade*")] == ["taarp-upgrade-2027-01-11-from-4.backup"]


def test_git_ignores_backups_and_their_key(tmp_path):
    names = ["taarp.backup", "x.backup.age", "backups/any", "key.txt", ".taarp-0.partial"]
    (tmp_path / ".gitignore").write_bytes((ROOT / ".gitignore").read_bytes())
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    ignored = subprocess.run(["git", "check-ignore", *names], cwd=tmp_path, capture_output=True, text=True)
    assert ignored.stdout.split() == names
