"""What a probe and Prometheus see of a process on loopback."""

from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from tests.kafka.pipeline import eventually


def get(port: int, path: str) -> tuple[int | None, str]:
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    except ConnectionError:
        return None, ""
    finally:
        connection.close()


def answers(port: int, path: str, status: int = 200) -> None:
    eventually(lambda: get(port, path)[0] == status, f"status {status} from {path}")


def samples(text: str) -> list:
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def values(port: int, name: str, **labels: str) -> list[float]:
    return [
        sample.value
        for sample in samples(get(port, "/metrics")[1])
        if sample.name == f"streamverify_{name}" and labels.items() <= sample.labels.items()
    ]


def total(port: int, name: str, **labels: str) -> float | None:
    """None if there is no such series."""
    return sum(found) if (found := values(port, name, **labels)) else None


def reaches(port: int, name: str, wanted: float, **labels: str) -> None:
    eventually(lambda: total(port, name, **labels) == wanted, f"{name}{labels} to be {wanted}")
