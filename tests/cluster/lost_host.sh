#!/usr/bin/env bash
# Run launch/hostfile.sh over ssh on three hosts. Its ranks are killed five times, and a host is cut off for good.
# It needs root, Debian's iproute2 and openssh-server, and an active environment with islands and an MPI wheel.
set -euo pipefail
# shellcheck source=tests/cluster/three_hosts.sh
source "$(dirname "$0")/three_hosts.sh"

mkdir /run/sshd bin
ssh-keygen -q -N '' -f key
for host in "${addresses[@]}"; do
    ./login "$host" /usr/sbin/sshd -f /dev/null -h "$work/key" -o "AuthorizedKeysFile=$work/key.pub" \
        -o StrictModes=no -o PidFile=none -o "ListenAddress=$host"
done
cat >bin/ssh <<END
#!/bin/sh
exec /usr/bin/ssh -F /dev/null -i $work/key -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o LogLevel=ERROR "\$@"
END
chmod +x bin/ssh
export PATH=$work/bin:$PATH HYDRA_LAUNCHER_EXEC=$work/bin/ssh PROBE_SECONDS=5
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
PRTE_MCA_prte_launch_agent=$(command -v prted || true) && export PRTE_MCA_prte_launch_agent

touch slowly
launch run "$here/dying.py:killed_five_times" --bounds=-5:5 --dim 3 --algorithm ga --max-evals 900 --out run 2>&1 | tee log &
job=$!
until [ -e kill-4 ] && [ "$(wc -l <calls)" -gt 250 ]; do kill -0 "$job" && sleep 0.2; done
ip link set link3 down
SECONDS=0
until grep -q "left out" log; do kill -0 "$job" && sleep 0.2; done
echo "The job was started again $SECONDS s after the cut."
wait "$job"

python - <<'END'
from pathlib import Path

import islands

result, calls = islands.load("run"), len(Path("calls").read_text().splitlines())
print(f"{calls - result.nfev} calls were made again.")
assert (result.reason, result.nfev, result.ranks, result.failed) == ("max_evals", 900, 4, 0)
assert calls - result.nfev <= 6 * 6 and "6 restarts" in result.message
END
