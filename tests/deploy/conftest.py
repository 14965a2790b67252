import pytest

from tests import tools
from tests.deploy.image import Image
from tests.kafka.conftest import pipeline, pipeline_at

__all__ = ["pipeline", "pipeline_at"]


@pytest.fixture
def promtool() -> str:
    return tools.promtool()


@pytest.fixture(scope="session")
def image(tmp_path_factory) -> Image:
    return Image(tmp_path_factory.mktemp("image"))
