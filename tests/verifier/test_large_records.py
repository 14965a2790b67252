"""With the most `verifier_memory`, sealed records still fit Kafka's default limit, and few are held."""

import numpy as np

from streamverify_kafka.kafka.following import in_pieces
from streamverify_kafka.kafka.reading import Run
from streamverify_kafka.verifier.judge import MAX_PENDING_QUESTIONS
from streamverify_kafka.wire.lanes import MOST_VERIFIER_MEMORY
from streamverify_kafka.wire.messages import MAX_QUESTION_BYTES
from tests.verifier.world import FIRST, World, configure


def test_the_judges_state_has_room_for_the_longest_questions():
    world = World(configure(queries=(), reading={"verifier_memory": MOST_VERIFIER_MEMORY}))
    world.write((1, 2))
    world.run(1250)
    for _ in range(MAX_PENDING_QUESTIONS):
        world.ask()
    world.run(250, proving=False)
    waiting = MAX_PENDING_QUESTIONS - world.outcomes().count("invalid_query")
    assert waiting >= 32
    assert len(world.state) + waiting * MAX_QUESTION_BYTES < 900_000


class Stamped(Run):
    """Each message is only its timestamp."""

    def timestamps(self):
        return np.array(self.messages)


def test_a_run_of_history_is_handled_a_few_windows_at_a_time():
    stamps = [10, 11, 9999, 20, 12, 30, 40, 41, 50, 60]  # 9999 is in the future, and 12 is late
    run = Stamped(FIRST, stamps)
    pieces = [piece.messages for piece in in_pieces(run, every=10, windows=2, moment=100)]
    assert pieces == [[10, 11, 9999, 20, 12], [30, 40, 41], [50, 60]]
