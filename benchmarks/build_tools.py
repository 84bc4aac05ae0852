"""One graph of 385 trivial steps in giee, doit and Snakemake: from nothing, and with nothing to do.

Each step adds one to the number before it, in 35 chains of 11. giee and doit call Python, and Snakemake a shell.
"""

import functools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.needs import peer_program
from benchmarks.timing import best_seconds, print_table, rows_or_advice

SCONSTRUCT = """
import giee.rules
env = giee.rules.Environment()
def add(number=0):
    return number + 1
def write(path, number):
    path.write_text(str(add(number)))
for chain in range(35):
    steps = []
    for link in range(10):
        steps = [env.Flow(f"step-{chain}-{link}", add, *steps)]
    env.Output(f"out/{chain}-10.txt", write, *steps)
env.End()
"""
DODO = """
from pathlib import Path
def add(dependencies, targets):
    Path("out").mkdir(exist_ok=True)
    Path(targets[0]).write_text(str(sum(int(Path(name).read_text()) for name in dependencies) + 1))
def task_step():
    for chain in range(35):
        for link in range(11):
            sources, name = [f"out/{chain}-{link - 1}.txt"] * (link > 0), f"out/{chain}-{link}.txt"
            yield {"name": name, "actions": [add], "file_dep": sources, "targets": [name], "uptodate": [True]}
"""
SNAKEFILE = """
rule all:
    input: expand("out/{chain}-10.txt", chain=range(35))
rule step:
    input: lambda w: [f"out/{w.chain}-{int(w.link) - 1}.txt"] * (int(w.link) > 0)
    output: "out/{chain}-{link}.txt"
    shell: "echo $(( $(cat {input} /dev/null) + 1 )) > {output}"
"""
PEERS = {"doit": ("dodo.py", DODO, ["-n2"]), "snakemake": ("Snakefile", SNAKEFILE, ["--cores", "2", "--quiet"])}


def main() -> None:
    rows = (row for name in PEERS for row in rows_or_advice(name, _beside(name)))
    print_table(["385 steps", "Peer", "giee (s)", "Peer (s)", "Ratio"], rows)


def _beside(peer: str) -> Iterator[list[str]]:
    file, script, words = PEERS[peer]
    commands = [sys.executable, "-P", "-m", "SCons", "-Q", "-j2"], [peer_program(peer, peer, "PyPI"), *words]
    with tempfile.TemporaryDirectory() as scratch:
        runs = []
        for command, name, text in zip(commands, ("SConstruct", file), (SCONSTRUCT, script), strict=True):
            (folder := Path(scratch, name)).mkdir()
            (folder / name).write_text(text)
            runs.append(functools.partial(subprocess.run, command, cwd=folder, check=True, capture_output=True))
        for title, repeat in ("From nothing", 1), ("Nothing to do", 7):
            ours, theirs = best_seconds(*runs, repeat=repeat)
            assert [file.read_text().strip() for file in Path(scratch).glob("*/out/*-10.txt")] == ["11"] * 70
            yield [title, peer, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]
