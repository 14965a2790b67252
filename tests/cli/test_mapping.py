"""The mapping's flags, through the commands."""

import json
from pathlib import Path

FLAGS = "--where state=ok --fold-case --weight-shift 2"


def test_the_mapping_reaches_parameters_solutions_and_proof_files(run):
    rows = ["Ann,bob,250,ok", "BOB,Cyd,100,ok", "ann,cyd,75,declined"]
    Path("paid.csv").write_text("\n".join(["source,target,weight,State", *rows]))
    path = f"paid.csv shortest_path --source ANN --target cyD {FLAGS}"
    assert run(f"prove {path} -o proof").status == 0
    for command in f"check {path}", f"verify {path} --annotation proof":
        assert json.loads(run(f"{command} --json").out)["answer"]["value"] == 3.5
    Path("parts.csv").write_text("node,component\nANN,1\nBob,1\ncyd,1\n")
    assert run(f"check paid.csv components --solution parts.csv {FLAGS}").status == 0
