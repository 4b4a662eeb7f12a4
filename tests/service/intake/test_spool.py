from service.intake.spool import backwards


def test_it_turns_round_more_than_it_holds_in_memory():
    assert list(backwards(f"{n:500}" for n in range(10_001))) == [f"{n:500}" for n in range(10_000, -1, -1)]
