# Numba reads its cache only from a folder that it can also write to. So on a read-only root, or
# as another user, the compiled kernels are copied first.
if ! [ -w "$NUMBA_CACHE_DIR" ]; then
    copy="${TMPDIR:-/tmp}/breakline-cache"
    if mkdir -p "$copy" 2>/dev/null && cp -R "$NUMBA_CACHE_DIR/." "$copy"; then
        export NUMBA_CACHE_DIR="$copy" MPLCONFIGDIR="$copy/matplotlib"
    else
        echo "breakline: cannot write to $copy, so every start compiles; add --tmpfs /tmp" >&2
    fi
fi
exec breakline "$@"
