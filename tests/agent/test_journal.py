import random
import sqlite3
from contextlib import closing

import pytest

from controller.agent.journal import FILE_NAME, Journal
from controller.messages.events import AlarmRaised, TripStarted
from controller.messages.topics import UP
from controller.model.errors import InputError
from tests.agent.disks import full_disk


def filled(folder, count):
    journal = Journal(folder)
    for number in range(count):
        journal.add(TripStarted(trip=f"trip-{number}"))
    assert journal.commit()
    return journal


def sequences(journal):
    return [entry.sequence for entry in journal.report().entries]


def test_only_what_is_committed_is_reported_or_dropped(tmp_path):
    with closing(filled(tmp_path, 2)) as journal:
        journal.add(TripStarted(trip="late"))
        with full_disk():
            assert not journal.commit()
        assert sequences(journal) == [1, 2]
        journal.confirm(99)
        assert journal.commit()
        assert sequences(journal) == [3]


def test_sequences_carry_on_after_everything_was_confirmed(tmp_path):
    with closing(filled(tmp_path, 3)) as journal:
        journal.confirm(3)
        journal.commit()
    with closing(filled(tmp_path, 1)) as again:
        assert (again.id, sequences(again)) == (journal.id, [4])


def test_a_backlog_goes_in_order_in_reports_that_fit_a_message(tmp_path):
    filled(tmp_path, 3000).close()
    sent = []
    with closing(Journal(tmp_path)) as journal:
        while report := journal.report():
            assert len(UP.encode("fleet", "v", report)[1]) < 20_000
            sent += sequences(journal)
            journal.confirm(sent[-1])
    assert sent == list(range(1, 3001))


def test_damage_anywhere_is_either_harmless_or_noticed(tmp_path):
    with closing(filled(tmp_path, 40)) as journal:
        sound = journal.report()
    content, chance, noticed = (tmp_path / FILE_NAME).read_bytes(), random.Random(1), 0
    places = [*range(100), *chance.sample([at for at, byte in enumerate(content) if byte], 100)]
    for place in places:
        folder = tmp_path / f"{place}-{noticed}"
        folder.mkdir(exist_ok=True)
        flipped = content[place] ^ 1 << chance.randrange(8)
        (folder / FILE_NAME).write_bytes(content[:place] + bytes([flipped]) + content[place + 1 :])
        with closing(Journal(folder)) as journal:
            assert not journal.trouble, place
            if journal.report() != sound:
                noticed += 1
                assert journal.memory.stopped, place
                assert isinstance(journal.report().entries[-1].event, AlarmRaised)
                assert (folder / f"{FILE_NAME}.corrupt-1").exists()
    assert noticed > 80


def test_a_journal_cut_to_nothing_is_not_taken_for_a_new_one(tmp_path):
    filled(tmp_path, 1).close()
    (tmp_path / FILE_NAME).write_bytes(b"")
    with closing(Journal(tmp_path)) as journal:
        assert journal.memory.stopped


def test_two_agents_cannot_share_a_journal(tmp_path):
    with closing(Journal(tmp_path)), pytest.raises(InputError, match="another agent"):
        Journal(tmp_path)


def test_a_journal_from_a_newer_version_is_left_alone(tmp_path):
    filled(tmp_path, 1).close()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="newer"):
        Journal(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [FILE_NAME]
