#!/usr/bin/env bash
# A run that requeues itself until it is finished. With your environment active:
#   sbatch [--ntasks=N --time=T] launch/slurm.sh islands run model.py:cost --bounds=0:1 --out run --resume
#   sbatch launch/slurm.sh python script.py     # which passes resume=True, and exits with 75 after a signal
#SBATCH --job-name=islands
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
# The ranks are warned this many seconds before the limit, and save.
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

options=()
while [[ ${1:-} == -* ]]; do options+=("$1") && shift; done # for srun, as in --mpi=pmix
: "${1:?give the command to run}"
record=$PWD/.islands-job-$SLURM_JOB_ID
rm -f "$record".ends-*

# One task of an array has the number of the whole array, so that requeuing its number would requeue them all.
job=$SLURM_JOB_ID
[ -z "${SLURM_ARRAY_TASK_ID:-}" ] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

restarts=${SLURM_RESTART_COUNT:-0}
stops=$(cat "$record" 2>/dev/null || echo 0)
crashes=$((restarts - stops))

# A requeued job counts its steps from 0 again, and MPICH hangs on the shared memory that a killed step of the
# same number has left. So those numbers are used up first.
for ((step = 0; step < crashes; step++)); do
    srun --nodes=1 --ntasks=1 --mpi=none true
done

# A rank that dies must end the step, or the others would wait for it. One that exits with 75 has saved, and
# must not, since the root may still be writing. So each task notes how its rank ended, and hides a 75.
# It outlasts the signals, since Slurm may lose track of a rank whose parent has gone.
# shellcheck disable=SC2016
task='trap : USR1 TERM INT; "$@"; status=$?
[ "$status" -eq 0 ] || : >"$0.ends-$status"
exit "$((status == 75 ? 0 : status))"'

# If `srun islands doctor` finds a mismatch, set SLURM_MPI_TYPE to one of `srun --mpi=list`.
# From Slurm 22.05 to 23.11, srun does not inherit --cpus-per-task.
srun --kill-on-bad-exit=1 ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} "${options[@]}" \
    bash -c "$task" "$record" "$@"
status=$?

# srun reports the ranks that it has killed itself too, so the ranks' own word counts for more.
noted=$(printf '%s\n' "$record".ends-* | sed -n 's/.*\.ends-\([0-9][0-9]*\)$/\1/p' | sort -n)
failure=$(grep -vx 75 <<<"$noted" | tail -n 1)
if [ -n "$noted" ]; then status=${failure:-75}; fi
rm -f "$record".ends-*

# 75 means stopped early, with a checkpoint, and above 128 means killed. Any other failure would only repeat.
# scancel ends this script too, so it is never undone here.
if [ "$status" -eq 75 ] && [ "$restarts" -lt "${MAX_REQUEUES:-100}" ]; then
    echo "$((stops + 1))" >"$record"
    scontrol requeue "$job"
elif [ "$status" -gt 128 ] && [ "$crashes" -lt "${MAX_CRASHES:-3}" ]; then
    echo "A rank was killed (status $status). The job is requeued, and goes on from its checkpoint." >&2
    scontrol requeue "$job"
else
    [ "$status" -le 128 ] || echo "A rank was killed again, so the job is not requeued. See islands status." >&2
    rm -f "$record"
fi
exit "$status"
