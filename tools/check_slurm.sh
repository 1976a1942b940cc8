#!/usr/bin/env bash
# Starts a two-node SLURM on 127.0.0.1 from Debian's packages and runs a small study through it, in which one job
# is killed for its memory. Compares every table with a local run's, and stops what it started.
# Needs root, on a machine that has no SLURM configuration. Any arguments go to Snakemake.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/check_common.sh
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

mkdir -p "$(dirname "$conf")" "$scratch"/{state,spool/node1,spool/node2,hungry}
hardware=$(slurmd -C | sed -n '1s/^NodeName=[^ ]* //p')
cat >"$conf" <<CONF
ClusterName=svgmrf
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool/%n
SlurmdLogFile=$scratch/%n.log
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
# Each job goes to the less loaded node, so that both get work.
SelectTypeParameters=CR_CPU_Memory,CR_LLN
# Memory is enforced by polling, which needs no cgroups.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
MinJobAge=3600
NodeName=node1 NodeHostname=$host NodeAddr=127.0.0.1 Port=6818 $hardware State=UNKNOWN
NodeName=node2 NodeHostname=$host NodeAddr=127.0.0.1 Port=6820 $hardware State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

(umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
munged --foreground --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munged.seed" >"$scratch/daemons.log" 2>&1 &
daemons+=($!)
for _ in {1..20}; do [[ -S $scratch/munge.socket ]] || sleep 0.5; done
slurmctld -D >>"$scratch/daemons.log" 2>&1 &
daemons+=($!)
for node in node1 node2; do
    slurmd -D -N "$node" >>"$scratch/daemons.log" 2>&1 &
    daemons+=($!)
done
nodes_are_idle() { [[ $(sinfo --noheader --format '%D %T' 2>/dev/null) == "2 idle" ]]; }
for _ in {1..30}; do nodes_are_idle || sleep 1; done
nodes_are_idle || fail "$(cat "$scratch/daemons.log")"

# On every attempt, the job `cohort` holds as much more memory as its first attempt asked for.
# So the first attempt is killed, and the second lives only if it asks for more.
cat >"$scratch/hungry/sitecustomize.py" <<'PYTHON'
import os
import subprocess
import sys
import time
from pathlib import Path

if sys.orig_argv[-1].endswith(".cohort.py"):
    requests = Path(__file__).with_name("requests")
    query = ["squeue", "--noheader", "--noconvert", "--format", "%m", "--jobs", os.environ["SLURM_JOB_ID"]]
    with requests.open("a") as file:
        print(subprocess.check_output(query, text=True).strip().removesuffix("M"), file=file)
    ballast = b"x" * (int(requests.read_text().split()[0]) * 2**20)
    time.sleep(10)
PYTHON

small_study "$scratch/study"
run=("$bin/python" -m svgmrf run --config "$scratch/study/config.yaml" --cores "$(nproc)")
rest=()
((!$#)) || rest=(-- "$@")
PYTHONPATH=$scratch/hungry${PYTHONPATH:+:$PYTHONPATH} "${run[@]}" -o "$scratch/cluster" --slurm "${rest[@]}" 2>&1 |
    tee "$scratch/screen"

for node in node1 node2; do
    [[ $(squeue --noheader --states completed --nodelist "$node") ]] || fail "No job finished on $node."
done
mapfile -t requests <"$scratch/hungry/requests"
grep -q "exceeded memory limit" "$scratch"/node?.log || fail "SLURM killed no job for its memory."
((${#requests[@]} == 2 && requests[1] >= 2 * requests[0] - 1)) ||
    fail "The killed job was not tried once more with twice the memory. It asked for: ${requests[*]} MB."
for words in "has been submitted" "Step cohort failed. It ran out of memory." "Step cohort is tried again."; do
    grep -qF "$words" "$scratch/screen" || fail "The user was not told: $words"
done
if grep -E "Traceback|guess" "$scratch/screen"; then fail "The user was shown the lines above."; fi

"${run[@]}" -o "$scratch/local" "${rest[@]}" >"$scratch/screen" 2>&1 || fail "$(cat "$scratch/screen")"
checksums() { (cd "$1" && find . -name .svgmrf -prune -o -name '*.tsv' -exec sha256sum {} + | sort -k 2); }
tables=$(checksums "$scratch/local" | wc -l)
((tables > 0)) || fail "The local run wrote no table."
diff <(checksums "$scratch/local") <(checksums "$scratch/cluster") || fail "These tables differ from a local run's."
echo "$(squeue --noheader --states completed | wc -l) jobs ran on two nodes, and gave the same $tables tables as a local run."
echo "One was killed at ${requests[0]} MB, and finished with ${requests[1]} MB."
