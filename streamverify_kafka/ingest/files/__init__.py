"""Graph files become blocks of updates, in memory that does not depend on the file's size.

`text` turns bytes into lines. `formats` picks one of `edge_list`, `dimacs` and `json_lines`, which says
in a `Layout` how lines become rows. `general` turns any rows into updates and words every error; `fast`
does the same for whole chunks of plain numbers, or declines. `tsplib` has no rows, and makes its own
blocks with `metrics`. `graph` puts these together.

`matrix` does so for matrix streams, from `market` (which may also be a graph), `mps`, `matrix_table`
and `operand`.
"""

from streamverify_kafka.ingest.files.graph import GraphFile, open_graph
from streamverify_kafka.ingest.files.layout import Block
from streamverify_kafka.ingest.files.matrix import open_matrix
from streamverify_kafka.ingest.files.options import FileOptions

__all__ = ["Block", "FileOptions", "GraphFile", "open_graph", "open_matrix"]
