#!/bin/bash
# Runs one job over all the cores of several nodes: sbatch deploy/bfo-bench.sbatch cec --year 2017 --dims 30
# For GPUs, give sbatch --gpus-per-node=4 and the command --device cuda.
# The nodes must share the working folder, and the home folder that holds their secret.
#SBATCH --job-name=bfo-bench
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Time to save before the limit. Do not use USR1, which starts Node's debugger.
#SBATCH --signal=TERM@60

# A job that Slurm requeues keeps its number, and so continues where it was.
exec srun --kill-on-bad-exit bfo-bench "$@" \
  --nproc-per-node auto --max-restarts 2 --output "results-$SLURM_JOB_ID.json" --resume
