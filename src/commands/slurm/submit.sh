
# Each argument goes to both jobs, except that --wait waits for the merge job, and --array chooses
# among the tasks. --quiet would hide the number of the array.
wait= tasks= previous=
for argument do
  shift
  case $previous in
    -a | --array) argument=--array=$argument ;;
  esac
  case $argument in
    -W | --wait) wait=--wait ;;
    -a | --array | -Q | --quiet) ;;
    -a?* | --array=*) tasks=$argument ;;
    *) set -- "$@" "$argument" ;;
  esac
  previous=$argument
done
case $tasks in
  '' | *%*) ;;
  *) tasks=$tasks$limit ;;
esac

# The answer is NUMBER or NUMBER;CLUSTER, after whatever a site's wrapper prints.
answer=$(sbatch --parsable --output="$logs/task-%a.log" "$@" ${tasks:+"$tasks"} array.sh)
answer=${answer##*[[:space:]]}
array=${answer%%;*}
case $array in
  '' | *[!0-9]*)
    echo "sbatch gave no job number, so no merge job follows; look for the array with squeue" >&2
    exit 1 ;;
esac
echo "Submitted job array $array"

# The merge follows failed tasks too, so that its log names what is missing.
status=0
merge=$(sbatch --parsable --output="$logs/merge.log" "$@" $wait --dependency="afterany:$array" merge.sh) ||
  status=$?
merge=${merge##*[[:space:]]}
case $status:$merge in
  0:* | *:[0-9]*)
    echo "Submitted batch job ${merge%%;*}"
    exit "$status" ;;
esac

case $answer in
  *';'*) set -- --clusters="${answer#*;}" "$array" ;;
  *) set -- "$array" ;;
esac
if scancel "$@"; then
  echo "The merge job was refused, so job array $array is cancelled" >&2
else
  echo "The merge job was refused, and job array $array is still queued; run: scancel $*" >&2
fi
exit 1
