#!/usr/bin/env bash
# private_slurm.sh COMMAND...: run a command with a SLURM cluster of one node that exists only for
# it, then list the jobs that it submitted. The cluster has a network and an /etc/slurm of its own,
# so it reaches nothing and changes nothing on the machine. Needs root.
set -euo pipefail
if [ "${1:-}" != --inside ]; then
    # As process 1 of a new namespace, this script takes the daemons with it when it ends.
    exec unshare --net --mount --pid --fork --kill-child --mount-proc "$0" --inside "$@"
fi
shift

ip link set dev lo up
ip address add 127.1.0.1/8 dev lo # with only 127.0.0.1, the resolver reports no IPv4 at all
# Jobs do not inherit SLURM_CONF, so everything lives at the default place.
home=/etc/slurm
mount -t tmpfs -o mode=755 tmpfs $home
mkdir $home/controller $home/node
node=$(hostname --short)

printf '%s\n' >$home/slurm.conf \
    ClusterName=test "SlurmctldHost=$node(127.0.0.1)" SlurmUser=root \
    AuthInfo=socket=$home/munge.socket \
    StateSaveLocation=$home/controller SlurmctldPidFile=$home/controller.pid \
    SlurmdSpoolDir=$home/node SlurmdPidFile=$home/node.pid \
    SlurmctldLogFile=$home/controller.log SlurmdLogFile=$home/node.log \
    ProctrackType=proctrack/linuxproc TaskPlugin=task/none MpiDefault=none \
    SelectType=select/cons_tres SelectTypeParameters=CR_Core \
    SchedulerParameters=batch_sched_delay=0 MinJobAge=3600 SlurmdParameters=config_overrides \
    "NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000" \
    "PartitionName=all Nodes=$node State=UP"

mungekey --keyfile $home/munge.key
munged --force --key-file=$home/munge.key --socket=$home/munge.socket \
    --pid-file=$home/munge.pid --seed-file=$home/munge.seed --log-file=$home/munge.log
slurmctld
slurmd

tries=0
until sinfo --noheader --states=idle --format=%n 2>/dev/null | grep --quiet .; do
    if [ $((tries += 1)) -gt 80 ]; then
        echo "private_slurm.sh: the node never became idle" >&2
        tail $home/*.log >&2
        exit 1
    fi
    sleep 0.5
done

"$@"
squeue --states=all --noheader --format='%P %C %m %l'
