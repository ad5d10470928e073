#!/usr/bin/env bash
# Builds a CalculiX that holds an exported material. Debian's own binary cannot load one.
# Usage: calculix.sh [MATERIAL.f PROGRAM]     Without arguments, it only prepares the build.
# It needs Debian 12's source package, and the packages of apt-hosts.txt.
set -euo pipefail
home=${FEML_ZOO_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/feml-zoo}/calculix
flags=(-O0 -w -fallow-argument-mismatch -fopenmp)

fetch() {  # with lists of its own, so that the system's sources need no deb-src line
  mkdir -p sources lists/partial
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/*; do
    [[ ! -f $file ]] || sed -E 's/^Types:.*/Types: deb-src/; s/^deb /deb-src /' "$file" \
      >"sources/${file##*/}"
  done
  local apt=(apt-get -qq -o Dir::Etc::SourceList=/dev/null -o "Dir::Etc::SourceParts=$PWD/sources"
    -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update && "${apt[@]}" source calculix-ccx
}

mkdir -p "$home"
exec 9>"$home/lock" && flock 9
if [[ ! -f $home/ccx.a ]]; then
  (
    cd "$home" && fetch >&2
    cd "$(dirname "$(find . -path ./*/.pc -prune -o -name umat_user.f -print | head -n 1)")"
    printf '%s\n' 'include Makefile.inc' 'objects: $(SCCXF:.f=.o) $(SCCXC:.c=.o)' >objects.mk
    make -s -j"$(nproc)" -f objects.mk objects ccx_2.20.o FC=gfortran FFLAGS="${flags[*]}" \
      CFLAGS="-O0 -w -I/usr/include/spooles -DARCH=Linux -DSPOOLES -DARPACK -DMATRIXSTORAGE" >&2
    mv ccx_2.20.o "$home/main.o" && rm umat_user.o && ar rcs all.a ./*.o && mv all.a "$home/ccx.a"
  )
fi
(($# == 0)) ||
  gfortran "${flags[@]}" "$1" "$home/main.o" "$home/ccx.a" -o "$2" \
    -lspooles -larpack -llapack -lblas -lpthread -lm
