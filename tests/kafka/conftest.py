import pytest

from tests.kafka.pipeline import Pipeline


@pytest.fixture
def pipeline_at(tmp_path):
    """Makes pipelines on the broker at a given address. Their logs are shown if the test fails."""
    made = []

    def make(address: str, *, init: bool = True, **sections) -> Pipeline:
        made.append(Pipeline(address, tmp_path, **sections))
        if init:
            made[-1].run("init")
        return made[-1]

    yield make
    for each in made:
        each.close()
        print(each.logs())


@pytest.fixture
def pipeline(broker, pipeline_at):
    """Makes pipelines on the shared broker."""
    return lambda **sections: pipeline_at(broker.address, **sections)
