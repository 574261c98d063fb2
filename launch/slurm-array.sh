#!/usr/bin/env bash
# Small jobs that start whenever there is room, and share what they find. With your environment active:
#   sbatch [--array=1-N --ntasks=N] launch/slurm-array.sh islands run model.py:cost --bounds=0:1 --max-evals 500
#   sbatch launch/slurm-array.sh python script.py
# A script passes out=os.environ["RUN"], resume=True and share_with=os.environ["JOBS"] + "/*".
# The limits are each job's own. To see them all: islands status jobs/*
#SBATCH --job-name=islands
#SBATCH --array=1-8
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -eu
: "${1:?give the command to run}"
export JOBS=${JOBS:-jobs}
export RUN=$JOBS/${SLURM_ARRAY_TASK_ID:?submit this with sbatch}
[[ " $* " != *"islands run "* ]] || set -- "$@" --out "$RUN" --resume --share-with "$JOBS/*"

# Slurm runs a copy of this file, and knows where the original is.
here=$(dirname "$0")
if [ ! -e "$here/slurm.sh" ]; then
    here=$(squeue --noheader --jobs "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" --format %o | head -n 1)
    here=$(dirname "${here%%.sh *}")
fi
[ -e "$here/slurm.sh" ] || { echo "slurm.sh is missing from $here. Keep the two scripts together." >&2; exit 2; }
exec bash "$here/slurm.sh" "$@"
