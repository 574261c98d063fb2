#!/usr/bin/env bash
# Run launch/slurm.sh on a real one-node Slurm, through a warning and a requeue to the end; and then
# launch/slurm-speedup.sh. It needs root, Debian's slurm-wlm, munge and iproute2, and an active environment
# with islands and the mpich wheel. The daemons live in namespaces of their own, and end with this script.
set -euo pipefail
[ -n "${IS_INSIDE:-}" ] || IS_INSIDE=1 exec timeout 600 unshare --net --uts --pid --mount-proc --kill-child "$0"
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'tail -n 20 "$work"/*.log "$work"/*.out' ERR
trap 'rm -rf "$work"' EXIT
cd "$work"
chmod 755 .

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # or the resolver takes it that there is no IPv4
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=pmi2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES
END
export SLURM_CONF=$work/slurm.conf
mungekey --keyfile munge.key
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>munge.log &
until [ -S munge.socket ]; do sleep 0.2; done
slurmctld -D 2>slurmctld.log &
slurmd -D 2>slurmd.log &
until sinfo --noheader --format=%t | grep -q idle; do sleep 1; done

finish() {
    while [ -n "$(squeue --noheader --jobs "$1")" ]; do sleep 2; done
    cat "slurm-$1.out"
    scontrol show job "$1" | grep -q JobState=COMPLETED
}

# About 70 s of work, of which the warning comes within the first minute.
run=(islands run "$here/waiting.py:cost" --bounds=-5:5 --dim 10 --max-evals 14000 --out run --resume)
job=$(sbatch --parsable --time=2:00 --signal=USR1@80 "$here/../../launch/slurm.sh" "${run[@]}")
finish "$job"
scontrol show job "$job" | grep -o 'Restarts=[1-9][0-9]*'
grep -q "Stopped early" "slurm-$job.out"
python -c 'import islands; r = islands.load("run"); assert (r.reason, r.nfev, r.ranks) == ("max_evals", 14000, 4)'

finish "$(sbatch --parsable --ntasks=4 "$here/../../launch/slurm-speedup.sh" sphere --cost 5ms --max-evals 400 --repeats 2)"
echo "Both jobs ran to their end."
