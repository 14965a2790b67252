from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse
from tests.checks.lies.short import TRIANGLE, short


@abuse("the chance of a wrong accept would pass the guarantee", Code.TIMEOUT)
def one_more_try_after_many_challenges():
    def prover(game):
        game.verifier.supply.degree = 2040  # as abandoned attempts leave it
        return game.honest()

    return short("triangles", TRIANGLE), prover
