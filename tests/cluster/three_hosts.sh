# shellcheck shell=bash
# Source this for three hosts in network namespaces, with two ranks each. They end with the script.
[ -n "${IS_INSIDE:-}" ] || IS_INSIDE=1 exec timeout 600 unshare --net --pid --mount-proc --kill-child "$0"
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work" || exit
mount -t tmpfs none /run

ip link add switch up type bridge
addresses=(10.77.0.{1,2,3})
for host in "${addresses[@]}"; do
    number=${host##*.}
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
