#!/usr/bin/env bash
# Builds the image with no registry and no container runtime, and runs it under chroot: as its own
# user, on a read-only root. Fails if anything is left to compile. It needs root, buildah and
# mmdebstrap. Arguments go to `buildah build`.
set -euo pipefail
cd "$(dirname "$0")/.."
base=localhost/breakline-base image=localhost/breakline
scratch=$(mktemp -d)
container=
trap 'rm -rf "$scratch"; [[ -z $container ]] || buildah rm "$container" >/dev/null' EXIT

if ! buildah inspect --type image "$base" &>/dev/null; then
    mmdebstrap --variant=minbase --include=python3,python3-venv,python-is-python3,ca-certificates \
        bookworm "$scratch/base.tar"
    empty=$(buildah from scratch)
    buildah add --quiet "$empty" "$scratch/base.tar" /
    buildah commit --quiet --rm "$empty" "$base"
fi
buildah build --isolation chroot --build-arg "BASE=$base" --file deploy/Dockerfile \
    --ignorefile deploy/Dockerfile.dockerignore --tag "$image" "$@" .

container=$(buildah from --pull-never "$image")
root=$(buildah mount "$container")
setting() { buildah inspect --type image --format "$1" "$image"; }
user=$(setting '{{.OCIv1.Config.User}}')
read -ra variables <<<"$(setting '{{range .OCIv1.Config.Env}}{{.}} {{end}}')"
read -ra entrypoint <<<"$(setting '{{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}')"

# The mounts exist only in a namespace of their own, which ends with the command.
inside() {
    unshare --mount sh -ec '
        mount --bind "$0" "$0"
        mount -o remount,bind,ro "$0"
        mount -t tmpfs tmpfs "$0/tmp"
        mount --rbind /dev "$0/dev"
        mount -t proc proc "$0/proc"
        exec "$@"' "$root" \
        env -i "${variables[@]}" "$(command -v chroot)" --userspec="$user:$user" "$root" "$@"
}

check() {
    echo "== breakline $*"
    inside "${entrypoint[@]}" "$@" 2>&1 | tee "$scratch/output" | tail -n 4
    if grep -i compil "$scratch/output"; then exit 1; fi
}

inside sh -ec '[ "$(id -u)" != 0 ]; [ ! -w /var/cache/breakline ]; python -c "import fastavro"'
check demo --seconds 60 --listen 127.0.0.1:0
check replay - --report /tmp/report.html <examples/latency.csv
check date - <examples/nile.csv
check test - <examples/nile.csv
awk -F, 'NR > 1 { printf "{\"series\": \"a\", \"time\": \"%s\", \"value\": %s}\n", $1, $2 }' \
    examples/latency.csv | check run --stdin --state /tmp/state --listen 127.0.0.1:0
echo "The image runs as user $user on a read-only root, and compiled nothing."
