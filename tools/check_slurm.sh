#!/usr/bin/env bash
# Starts a one-node SLURM on 127.0.0.1 from Debian's packages, runs the demo through it, compares its edges
# with a local run's, and stops what it started. Needs root, on a machine that has no SLURM configuration.
set -euo pipefail
cd "$(dirname "$0")/.."
svgmrf=$PWD/.venv/bin/svgmrf
# Jobs lose SLURM_CONF, so the configuration must stand at the default place.
conf=/etc/slurm/slurm.conf

refuse() {
    echo "Refusing to start SLURM: $1" >&2
    exit 2
}
for existing in "${SLURM_CONF:-}" "$conf" /etc/slurm-llnl/slurm.conf /usr/local/etc/slurm.conf /run/slurm/conf; do
    if [[ -e $existing || -L $existing ]]; then refuse "this machine already has a SLURM configuration, $existing."; fi
done
[[ -z ${SLURM_CONF:-}${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-} ]] || refuse "SLURM's variables are already set here."
((EUID == 0)) || refuse "it takes root to write $conf."
host=$(hostname -s)
# SLURM listens on the address of the host's name.
[[ $(getent ahostsv4 "$host") == 127.* ]] || refuse "the name $host is not a loopback address."

if ! hash slurmctld slurmd sbatch munged 2>/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq slurmctld slurmd slurm-client munge
fi

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
    if ((${#daemons[@]})); then
        timeout 10 scancel --user root 2>/dev/null || true
        kill "${daemons[@]}" 2>/dev/null || true
        wait "${daemons[@]}" 2>/dev/null || true
    fi
    rm -rf "$conf" "$scratch"
}
trap stop EXIT

mkdir -p "$(dirname "$conf")" "$scratch"/{state,spool}
cat >"$conf" <<CONF
ClusterName=svgmrf
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
MinJobAge=3600
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1 State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

(umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
munged --foreground --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munged.seed" >"$scratch/daemons.log" 2>&1 &
daemons+=($!)
for _ in {1..20}; do [[ -S $scratch/munge.socket ]] || sleep 0.5; done
for daemon in slurmctld slurmd; do
    "$daemon" -D >>"$scratch/daemons.log" 2>&1 &
    daemons+=($!)
done
node_is_idle() { [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]]; }
for _ in {1..30}; do node_is_idle || sleep 1; done
node_is_idle || { cat "$scratch/daemons.log" && exit 1; }

"$svgmrf" demo -o "$scratch/cluster" --slurm --cores "$(nproc)"
finished=$(squeue --noheader --states completed | wc -l)
((finished > 0)) || { echo "No job went through SLURM." >&2 && exit 1; }
"$svgmrf" demo -o "$scratch/local"
cmp "$scratch"/{cluster,local}/networks/edges.tsv
echo "$finished jobs ran on SLURM, and gave the same $(($(wc -l <"$scratch/local/networks/edges.tsv") - 1)) edges as a local run."
