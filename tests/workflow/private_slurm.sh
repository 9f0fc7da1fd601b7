#!/usr/bin/env bash
# private_slurm.sh FOLDER COMMAND...: run a command beside a one-node Slurm, and then stop it.
# For new network and mount namespaces only: this Slurm authenticates no one.
set -euo pipefail
folder=$1
shift
if ip -oneline link | grep -qv -e ' lo: ' -e 'state DOWN'; then
    echo "Run this under unshare --net --mount." >&2
    exit 1
fi

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # or Slurm cannot resolve 127.0.0.1
mkdir -p "$folder"/{etc,state,spool}
cat >"$folder/etc/slurm.conf" <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
MinJobAge=3600
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
END
mount --bind "$folder/etc" /etc/slurm  # the executor drops SLURM_CONF from its jobs

slurmctld -D >"$folder/slurmctld.log" 2>&1 &
controller=$!
slurmd -D >"$folder/slurmd.log" 2>&1 &
node=$!
trap 'kill $controller $node; wait' EXIT
for _ in $(seq 60); do
    [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && break
    sleep 1
done
"$@"
