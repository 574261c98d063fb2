#!/usr/bin/env bash
# A speed-up study on 1, 2, 4, ... ranks, up to the whole allocation. With your environment active:
#   sbatch [--ntasks=N --time=T] launch/slurm-speedup.sh model.py:cost --bounds=0:1 --max-evals 1e4
# If time runs out, submit it again with `--out speedup-JOBID` at the end: finished runs are kept.
#SBATCH --job-name=islands-speedup
#SBATCH --ntasks=16
#SBATCH --time=02:00:00
# Other jobs on the same nodes would disturb the timings.
#SBATCH --exclusive
#SBATCH --signal=B:TERM@60
set -euo pipefail

counts=
for ((ranks = 1; ranks < SLURM_NTASKS; ranks *= 2)); do
    counts+=$ranks,
done

# No srun here: the study starts one mpiexec after another, inside the allocation.
exec islands speedup -n "$counts$SLURM_NTASKS" --out "speedup-$SLURM_JOB_ID" "$@"
