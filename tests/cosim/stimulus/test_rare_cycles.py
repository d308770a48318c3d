import numpy as np

from hermite_cosim.stimulus.rare_cycles import find_events

CYCLES = 2000
STARTS = [1000, 5321]


def events(*bytes_of_state):
    """Each byte is a function from a passage's number to its changes: cycles, and new values."""
    changes = [
        (start + cycle, place, value)
        for place, changes_in in enumerate(bytes_of_state)
        for passage, start in enumerate(STARTS)
        for cycle, value in changes_in(passage)
    ]
    return find_events(np.array(sorted(changes)), STARTS, CYCLES)


def state(_):
    return [(0, 1), (1900, 2)]


def test_control_comes_before_data_and_the_rarest_first():
    found = events(
        lambda passage: [(777, passage)],
        lambda _: [(cycle, cycle // 100) for cycle in range(100, 1900, 100)],
        state,
    )
    assert found.rare.tolist() == [0, 1900, *range(100, 1900, 100), 777]
    assert found.turning_points.tolist() == [0, 1900]


def test_what_follows_the_samples_or_changes_often_is_no_event():
    found = events(
        state,
        lambda passage: [(50 + passage, 1)],
        lambda _: [(cycle, cycle % 256) for cycle in range(0, CYCLES, 8)],
    )
    assert found.rare.tolist() == [0, 1900]


def test_memory_that_is_swept_all_the_time_is_not_rare_though_each_word_is():
    words = [
        lambda passage, word=word: [(cycle, passage) for cycle in range(word, CYCLES, 100)]
        for word in range(100)
    ]
    assert events(state, *words).rare.tolist() == [0, 1900]


def test_design_in_which_nothing_changes_has_no_events():
    assert not len(find_events(np.zeros((0, 3), np.int64), STARTS, CYCLES).rare)
