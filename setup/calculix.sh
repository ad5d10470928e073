#!/usr/bin/env bash
# Builds CalculiX 2.20 from Debian 12's source, on Debian 12 or 13. There are two reasons to:
# Debian 13 has no package of it, and Debian 12's program cannot load a user material.
# Usage: calculix.sh                      builds bin/ccx in the folder below, for the tests
#        calculix.sh MATERIAL.f PROGRAM   builds a PROGRAM that holds an exported material
# It needs the packages of apt-hosts.txt. Nothing is optimised, so that the build is short.
set -euo pipefail
home=${FEML_ZOO_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/feml-zoo}/calculix-2.20
fortran=(-O0 -w -fallow-argument-mismatch -fopenmp)
c=(-O0 -w -std=gnu11 -fpermissive -fcommon)  # gcc 14 would otherwise reject these old sources

fetch() {  # with lists of its own, so that the system's sources are left as they are
  local release
  release=$(. /etc/os-release && [[ $ID == debian ]] && echo "$VERSION_CODENAME" || echo bookworm)
  mkdir -p sources lists/partial
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/*; do
    [[ ! -f $file ]] ||
      sed -E "s/^Types:.*/Types: deb-src/; s/^deb /deb-src /; s/\b$release\b/bookworm/g" "$file" \
        >"sources/${file##*/}"
  done
  local apt=(apt-get -qq -o Dir::Etc::SourceList=/dev/null -o "Dir::Etc::SourceParts=$PWD/sources"
    -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update || true  # a third party's archive may have no sources
  "${apt[@]}" source calculix-ccx
  "${apt[@]}" source --tar-only spooles  # as its authors released it
  mkdir -p spooles
  tar -xf spooles_*.orig.tar.gz -C spooles
}

build_spooles() {  # CalculiX's sparse solver, which Debian 13 lacks too
  local file
  for file in spooles/*/src/*.c; do
    [[ $file =~ /(MPI|MT|LinSol)/ ]] || printf '%s\0-o\0%s\0' "$file" "objects/${file//\//_}.o"
  done | xargs -0 -n 3 -P "$(nproc)" gcc "${c[@]}" -c
}

build_calculix() (
  cd "$(dirname "$(find . -path './*/.pc' -prune -o -name umat_user.f -print | head -n 1)")"
  printf '%s\n' 'include Makefile.inc' 'objects: $(SCCXF:.f=.o) $(SCCXC:.c=.o)' >objects.mk
  make -s -j"$(nproc)" -f objects.mk objects ccx_2.20.o FC=gfortran FFLAGS="${fortran[*]}" \
    CFLAGS="${c[*]} -I'$home/spooles' -DARCH=Linux -DSPOOLES -DARPACK -DMATRIXSTORAGE"
  mv ccx_2.20.o "$home/main.o"
  mv umat_user.o "$home/no_material.o"
  mv ./*.o "$home/objects"
)

link() {
  gfortran "${fortran[@]}" "$1" "$home/main.o" "$home/ccx.a" -o "$2" \
    -larpack -llapack -lblas -lpthread -lm
}

mkdir -p "$home/bin" "$home/objects"
exec 9>"$home/lock" && flock 9
if [[ ! -x $home/bin/ccx ]]; then
  (
    cd "$home"
    fetch
    build_spooles
    build_calculix
    ar rcs ccx.a objects/*.o
    link no_material.o unfinished
    mv unfinished bin/ccx
  ) >&2
fi
(($# == 0)) || link "$1" "$2"
