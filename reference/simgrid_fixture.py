"""Writes simgrid.json in the given folder: when transfers over shared bandwidth end, by SimGrid's max-min model.

Run it with the Python that has Debian's python3-simgrid. SimGrid makes one simulation in a process, so each case
gets its own.
"""

import json
import multiprocessing
import random
import sys
from pathlib import Path
from typing import Any

import simgrid

CASES = 40
OPTIONS = ["network/model:CM02", "network/crosstraffic:0", "network/TCP-gamma:1e30", "maxmin/precision:1e-12"]


def draw(seed: int) -> dict[str, Any]:
    """Agent i sends its round k's messages at the time (k - 1) * periods[i]. Even seeds have many ties."""
    rng = random.Random(seed)
    agents = rng.randint(3, 7)

    def capacity() -> int:
        return rng.choice([100, 100, 200]) if seed % 2 == 0 else rng.randint(20, 400)

    pairs = [(i, j) for i in range(agents) for j in range(agents) if i != j and rng.random() < 0.6]
    return {
        "uplink": [capacity() for _ in range(agents)],
        "downlink": [capacity() for _ in range(agents)],
        "periods": [rng.choice([1, 2, 3.5, 8]) for _ in range(agents)],
        "links": [
            {
                "from": i,
                "to": j,
                "bandwidth": rng.choice([10**9, 10**9, capacity() // 2]),
                "bits": [64 * rng.randint(1, 12) for _ in range(rng.randint(1, 3))],
            }
            for i, j in pairs
        ],
    }


def simulate(case: dict[str, Any]) -> dict[str, Any]:
    engine = simgrid.Engine(["simgrid", "--log=root.thresh:error", *(f"--cfg={option}" for option in OPTIONS)])
    zone = simgrid.NetZone.create_full_zone("all")
    hosts = [zone.create_host(f"agent {i}", 1.0).seal() for i in range(len(case["uplink"]))]

    def resource(name: str, rate: float) -> Any:
        return simgrid.LinkInRoute(zone.create_link(name, float(rate)).set_latency(0.0).seal())

    uplinks = [resource(f"up {i}", rate) for i, rate in enumerate(case["uplink"])]
    downlinks = [resource(f"down {i}", rate) for i, rate in enumerate(case["downlink"])]
    for link in case["links"]:
        i, j = link["from"], link["to"]
        route = [uplinks[i], resource(f"{i} to {j}", link["bandwidth"]), downlinks[j]]
        zone.add_route(hosts[i].netpoint, hosts[j].netpoint, None, None, route, False)
    zone.seal()

    def send(link: dict[str, Any]) -> None:
        link["arrivals"] = []
        for earlier, bits in enumerate(link["bits"]):
            simgrid.this_actor.sleep_until(max(simgrid.Engine.clock, earlier * case["periods"][link["from"]]))
            simgrid.Comm.sendto(hosts[link["from"]], hosts[link["to"]], bits)
            link["arrivals"].append(round(simgrid.Engine.clock, 7))

    for link in case["links"]:
        simgrid.Actor.create("sender", hosts[link["from"]], send, link)
    engine.run()
    return case


if __name__ == "__main__":
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        cases = pool.map(simulate, map(draw, range(CASES)), chunksize=1)
    lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
    Path(sys.argv[1], "simgrid.json").write_text(f"[\n{lines}\n]\n")
