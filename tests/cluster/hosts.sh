#!/usr/bin/env bash
# Run launch/hostfile.sh across three network namespaces, and again with 20 ms of delay on the link to one.
# It needs root, Debian's iproute2, vde-switch and vde-wirefilter, and an active environment with islands and
# the mpich wheel. All that it makes lives in namespaces of its own, and ends with this script.
set -euo pipefail
[ -n "${IS_INSIDE:-}" ] || IS_INSIDE=1 exec timeout 600 unshare --net --pid --mount-proc --kill-child "$0"
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mount -t tmpfs none /run

ip link add switch up type bridge
for number in 1 2 3; do
    host=10.77.0.$number
    ip netns add "$host"
    ip link add "link$number" up master switch type veth peer eth0 netns "$host"
    ip -n "$host" address add "$host/24" dev eth0
    ip -n "$host" link set eth0 up
    ip -n "$host" link set lo up
    echo "$host 2" >>hosts
done

# In place of ssh. Each host is named after its address.
cat >login <<'END'
#!/usr/bin/env bash
while [[ $1 == -* ]]; do shift; done
exec ip netns exec "$1" unshare --uts sh -c "hostname $1; ${*:2}"
END
chmod +x login
export HYDRA_LAUNCHER=ssh HYDRA_LAUNCHER_EXEC=$work/login
export UCX_TLS=tcp,self FI_PROVIDER=tcp # these hosts share their memory, which must not be used

launch() { ./login 10.77.0.1 "$here/../../launch/hostfile.sh" hosts islands "$@"; }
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
