"""The peers that need a process of their own. Each prints one number."""

import gc
import sys
import time

from confluent_kafka import Consumer, Message, TopicPartition

from benchmarks.graphs import power_law_updates
from benchmarks.rows import memory_of

FAUST_APP = """
import time
import faust, networkx

app = faust.App({name!r}, broker={broker!r}, web_bind="127.0.0.1", consumer_auto_offset_reset="earliest")
graph = networkx.DiGraph()

@app.agent(app.topic({topic!r}, value_serializer="json"))
async def add(edges):
    async for number, edge in edges.enumerate():
        if edge["delta"] > 0:
            graph.add_edge(edge["source"], edge["target"], weight=edge["weight"])
        elif graph.has_edge(edge["source"], edge["target"]):
            graph.remove_edge(edge["source"], edge["target"])
        if number % {step} == 0:
            print("REACHED " + str(time.time()))
"""


def bare_loop(address: str, topic: str, records: str) -> float:
    """The seconds to read the values of so many records. The default pause at a full queue is shortened."""
    consumer = Consumer(
        {
            "bootstrap.servers": address,
            "group.id": "bare",
            "enable.auto.commit": False,
            "fetch.queue.backoff.ms": 5,
        }
    )
    partitions = consumer.list_topics(topic, 10).topics[topic].partitions
    began, left = time.perf_counter(), int(records)
    consumer.assign([TopicPartition(topic, number, 0) for number in partitions])
    while left:
        left -= len(list(map(Message.value, consumer.consume(min(left, 1000), 1))))
    return time.perf_counter() - began


def holding(library: str, updates: str) -> float:
    """The resident bytes of a process that has built the graph, with its weights."""
    blocks = power_law_updates(int(updates))
    if library == "networkx":
        import networkx

        graph = networkx.DiGraph()
        for block in blocks:
            columns = (
                column[block.delta > 0].tolist() for column in (block.source, block.target, block.weight)
            )
            graph.add_weighted_edges_from(zip(*columns, strict=True))
    else:
        import igraph
        import numpy as np

        edges = np.concatenate(
            [
                np.c_[each.source.view(np.int64), each.target.view(np.int64), each.weight][each.delta > 0]
                for each in blocks
            ]
        )
        graph = igraph.Graph(edges=np.ascontiguousarray(edges[:, :2]), directed=True)
        graph.es["weight"] = edges[:, 2].tolist()
        del edges
    return memory_of("self", "VmRSS")


if __name__ == "__main__":
    if sys.argv[1] == "holding":
        gc.disable()  # saves time, and there is no garbage to find
        print(holding(*sys.argv[2:]))
    else:
        print(bare_loop(*sys.argv[2:]))
