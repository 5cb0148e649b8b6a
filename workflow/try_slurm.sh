#!/usr/bin/env bash
# Run one study through the SLURM profile, on a one-node cluster that lives in a scratch folder and uses loopback alone.
# Usage, as root, with hedgerow and snakemake on the PATH: workflow/try_slurm.sh [STUDY]
set -euo pipefail
study=${1:-joint_chance}
for program in munged slurmctld slurmd hedgerow snakemake; do
    command -v "$program" > /dev/null || { echo "$program is not on the PATH. See docs/cluster.md." >&2; exit 2; }
done

scratch=$(mktemp -d)
chmod 755 "$scratch"
stop() {
    local code=$?
    # shellcheck disable=SC2046
    [ "$code" = 0 ] || tail -n 20 $(find "$scratch" -name "*.log") >&2 || true
    scancel --me 2> /dev/null || true
    # shellcheck disable=SC2046
    kill $(jobs -p) 2> /dev/null || true
    wait
    rm -rf "$scratch"
}
trap stop EXIT

export SLURM_CONF=$scratch/slurm.conf
mkdir "$scratch/state" "$scratch/spool"
cat > "$SLURM_CONF" << CONF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$scratch/munge.socket
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc --all) RealMemory=4000
PartitionName=trial Nodes=localhost Default=YES State=UP
CONF

# The executor clears SLURM_* before it calls srun, which would then look in /etc.
mkdir "$scratch/bin"
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" > "$scratch/bin/srun"
chmod +x "$scratch/bin/srun"
export PATH=$scratch/bin:$PATH

mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --force --socket "$scratch/munge.socket" --key-file "$scratch/munge.key" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munged.seed" &> "$scratch/munged.log" &
sleep 1
slurmctld -D &> "$scratch/slurmctld.log" &
slurmd -D -N localhost &> "$scratch/slurmd.log" &
timeout 60 bash -c 'until [ "$(sinfo --noheader --format %t 2> /dev/null)" = idle ]; do sleep 1; done'

hedgerow init "$scratch/project"
cd "$scratch/project"
# This cluster keeps no accounts, so sacct knows nothing.
snakemake "$study" --profile workflow/profiles/slurm --slurm-no-account --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5
squeue --states all --format "%.6i %.10T %.8M %k"
hedgerow audit --quiet "results/quick/$study" "figures/quick/$study"
