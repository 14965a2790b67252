from tests.cli.conftest import roads, run  # noqa: F401
from tests.kafka.conftest import pipeline, pipeline_at  # noqa: F401
