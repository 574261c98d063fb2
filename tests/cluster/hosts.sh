#!/usr/bin/env bash
# Run launch/hostfile.sh across three network namespaces, and again with 20 ms of delay on the link to one.
# It needs root, Debian's iproute2, vde-switch and vde-wirefilter, and an active environment with islands and
# the mpich wheel. All that it makes lives in namespaces of its own, and ends with this script.
set -euo pipefail
# shellcheck source=tests/cluster/three_hosts.sh
source "$(dirname "$0")/three_hosts.sh"

measure() {
    launch doctor | tee "$1-doctor.txt"
    for mode in async sync; do
        launch run "$here/waiting.py:cost" --bounds=-5:5 --dim 10 --population 16 --interval 2 \
            "--$mode" --max-time 20 --out "$1-$mode" >/dev/null
    done
}
measure plain

# Not every kernel has netem, so the third link goes through a filter in user space.
for tap in near far; do ip tuntap add "$tap" mode tap; done
ip link add detour up type bridge
ip link set link3 master detour
ip link set far up master detour
ip link set near up master switch
vde_switch --daemon --hub --tap far --sock "$work/hub"
sleep infinity | wirefilter -v "$work/hub:tap://near" -d 20 &
sleep 3
measure delayed

python - <<'END'
import re
from pathlib import Path

import islands

trip = float(re.search(r"latency +([\d.]+) ms", Path("delayed-doctor.txt").read_text())[1])
kept = {}
for mode in ("async", "sync"):
    plain, delayed = (islands.load(f"{link}-{mode}") for link in ("plain", "delayed"))
    kept[mode] = (delayed.nfev / delayed.elapsed) / (plain.nfev / plain.elapsed)
    assert delayed.ranks == 6 and all(island.received for island in delayed.islands)
    print(f"{mode} islands keep {kept[mode]:.3f} of their throughput, with a round trip of {trip:.0f} ms")
assert trip >= 40 and kept["async"] >= 0.9
END
