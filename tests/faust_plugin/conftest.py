from tests.kafka.conftest import pipeline, pipeline_at  # noqa: F401
