#!/bin/sh
# Submits and watches Snakemake's jobs on PBS Pro, OpenPBS, SGE or LSF.
#   scheduler.sh pbs|sge|lsf submit THREADS MEGABYTES MINUTES SCRIPT    prints the job's number
#   scheduler.sh pbs|sge|lsf status NUMBER                              running, success or failed

# For each scheduler: how to submit (add your queue and account here) and how to ask for a job.
# NO_ROOM matches a refusal that will pass, and ENDED a reply that says that the job is over.
case $1 in
pbs)
    submit() { qsub -V -j oe -o .snakemake/log -l "walltime=$3:00" -l "select=1:ncpus=$1:mem=$2mb" "$4"; }
    ask() { qstat "$1"; }
    NO_ROOM='cannot connect to server|Maximum number of jobs|would exceed .*limit'
    ENDED='Unknown Job Id|Job has finished'
    ;;
sge)
    submit() { qsub -terse -V -cwd -j y -o .snakemake/log -pe smp "$1" -l "h_rt=0:$3:0,mem_free=$2M" "$4"; }
    ask() { qstat -j "$1"; }
    NO_ROOM='unable to contact qmaster|unable to send message to qmaster|jobs are allowed per'
    ENDED='Following jobs do not exist'
    ;;
lsf)
    submit() { bsub -n "$1" -R 'span[hosts=1]' -M "$2MB" -W "$3" -o .snakemake/log "$4"; }
    ask() { bjobs -noheader -o stat "$1"; }
    NO_ROOM='LSF is down|not responding|Pending job threshold'
    ENDED='^(DONE|EXIT)|Job <[0-9]+> is not found'
    ;;
*)
    echo "$0: the scheduler must be pbs, sge or lsf, not $1" >&2
    exit 2
    ;;
esac

action=$2
shift 2
export SUBMITTED_FROM="$PWD"

if [ "$action" = submit ]; then
    pause=1
    until reply=$(submit "$@" 2>&1); do
        printf '%s\n' "$reply" >&2
        printf '%s\n' "$reply" | grep -Eq "$NO_ROOM" || exit 1
        echo "The scheduler takes no job for now. Trying again in $pause s." >&2
        sleep $pause
        pause=$((pause < 60 ? 2 * pause : pause))
    done
    # Among any warnings, the number has a line of its own, or LSF's "Job <7> is submitted".
    printf '%s\n' "$reply" | sed 's/^Job <\([0-9]*\)>.*/\1/' | grep -Ex '[0-9]+(\.[^ ]+)?'
elif ! ask "$1" 2>&1 | grep -Eq "$ENDED"; then
    echo running # also if the scheduler cannot be reached: the job may well be there
elif rm ".snakemake/succeeded-${1%%.*}" 2>/dev/null; then
    echo success
else
    echo failed
fi
