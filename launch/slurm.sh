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

# If `srun islands doctor` finds a mismatch, set SLURM_MPI_TYPE to one of `srun --mpi=list`.
srun --kill-on-bad-exit=0 "${@:?give the command to run}"
status=$?

# 75 means stopped early, with a checkpoint. scancel ends this script too, so it is never undone here.
if [ "$status" -eq 75 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${MAX_REQUEUES:-100}" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
