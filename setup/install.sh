#!/usr/bin/env bash
# Builds the environment that ./run uses. Each finished stage leaves a stamp, so a second
# call resumes where the first stopped.
# Usage: install.sh FOLDER PYTHON build|borrow [test|hosts]
#   borrow: PYTHON already has Firedrake. test: add the tools that only the tests need.
#   hosts, in place of test: also DOLFINx, and a CalculiX that takes user materials.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
home=$1 python=$2 mode=$3 purpose=${4:-use}
log=$home/setup.log
pip=("$home/venv/bin/python" -m pip)
unset PYTHONPATH

say() { echo "feml-zoo: $*" >&2; }
fail() { say "$*"; exit 1; }

stop() {  # a process, and all that it has started
  local child children
  children=$(cat /proc/"$1"/task/*/children 2>/dev/null || pgrep -P "$1" || true)
  kill "$1" 2>/dev/null || true
  for child in $children; do stop "$child"; done
}

stage() {  # stage FUNCTION "what it does" FINGERPRINT
  local stamp=$home/stamps/$1 start=$SECONDS job
  [[ -f $stamp && $(<"$stamp") == "$3" ]] && return
  say "$2"
  echo "=== $(date): $2" >>"$log"
  ("$1") >>"$log" 2>&1 &
  job=$!
  trap 'stop "$job"; fail "interrupted; run the same command to resume"' INT TERM
  while kill -0 "$job" 2>/dev/null; do
    [[ -t 2 ]] && printf '\r  %4d s  %-70.70s' $((SECONDS - start)) "$(tail -n 1 "$log")" >&2
    sleep 1
  done
  [[ -t 2 ]] && printf '\r%80s\r' '' >&2
  if ! wait "$job"; then
    tail -n 20 "$log" >&2
    fail "that failed. The log is $log; run the same command to resume."
  fi
  echo "$3" >"$stamp"
  say "  done in $((SECONDS - start)) s"
}

system_packages() {
  "${sudo[@]}" apt-get update
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

environment() { "$python" -m venv --clear "$home/venv"; }

# The user's own Firedrake is seen through a path file, so nothing is installed into it.
borrowed_environment() {
  environment
  "$python" -c 'import site, sys
for folder in site.getsitepackages() + [site.getusersitepackages()]:
    if folder in sys.path:
        print(f"import site; site.addsitedir({folder!r})")' \
    >"$("$home/venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')/borrowed.pth"
}

build_tools() { "${pip[@]}" install -r "$here/build.txt"; }

petsc() {
  local hdf5 options
  hdf5=/usr/lib/$(gcc -print-multiarch)/hdf5/openmpi
  options=(
    --with-fortran-bindings=0 --with-x=0 --with-cudac=0 --with-hipc=0
    --with-make-np="$(nproc)" --with-make-load=100 COPTFLAGS=-O2 CXXOPTFLAGS=-O2 FOPTFLAGS=-O2
    --with-zlib --with-metis --with-mumps --with-scalapack-lib=-lscalapack-openmpi
    --with-hdf5-include=/usr/include/hdf5/openmpi
    "--with-hdf5-lib=[$hdf5/libhdf5_hl.so,$hdf5/libhdf5.so]"
    --with-ptscotch-include=/usr/include/scotch
    "--with-ptscotch-lib=[libptesmumps.so,libptscotch.so,libptscotcherr.so,libesmumps.so,libscotch.so,libscotcherr.so]"
    --with-suitesparse-include=/usr/include/suitesparse
    "--with-suitesparse-lib=[libspqr.so,libumfpack.so,libklu.so,libcholmod.so,libbtf.so,libccolamd.so,libcolamd.so,libcamd.so,libamd.so,libsuitesparseconfig.so]"
  )
  # A cached PETSc wheel would carry the paths and options of another build.
  PETSC_CONFIGURE_OPTIONS="${options[*]}" \
    "${pip[@]}" install --no-cache-dir --no-build-isolation petsc==3.26.0
}

bindings() {
  export CFLAGS="-O1 -g0"
  "${pip[@]}" install --no-cache-dir --no-build-isolation petsc4py==3.26.0 &
  CC=mpicc HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
    "${pip[@]}" wheel --no-cache-dir --no-deps --no-binary h5py -w "$home/wheels" h5py==3.16.0
  "${pip[@]}" wheel --no-deps -w "$home/wheels" libsupermesh==2026.3
  wait $!
  "${pip[@]}" install --no-deps "$home"/wheels/*.whl
}

firedrake() {
  CFLAGS="-O1 -g0" "${pip[@]}" install --no-cache-dir --no-build-isolation \
    -c "$here/constraints.txt" firedrake==2026.10.0
}

requirements() {
  if [[ $mode == build ]]; then
    "${pip[@]}" install -c "$here/constraints.txt" -r "$here/$1"
  else
    "${pip[@]}" install -r "$here/$1"
  fi
}

project() { requirements project.txt; }
test_tools() { requirements test.txt; }

calculix() { bash "$here/calculix.sh"; }

# Without --hosts the tests can do without it: they then skip, and say why.
optional_calculix() { calculix || echo "CalculiX could not be built."; }

# DOLFINx has a PETSc and an MPI of its own, so it gets an environment of its own.
dolfinx() {
  micromamba create -y -p "$home/dolfinx" --override-channels -c conda-forge \
    fenics-dolfinx=0.11 mpich python=3.12 safetensors rich charset-normalizer pint
}

host_packages() { system_packages; }

# Some releases lack a package that only the tests need, as Debian 13 lacks CalculiX.
optional_packages() {
  "${sudo[@]}" apt-get update
  for package in "${missing[@]}"; do
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y --no-install-recommends "$package" || true
  done
}

install_missing() {  # install_missing FUNCTION PACKAGE...
  missing=() sudo=()
  for package in "${@:2}"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "these system packages will be installed: ${missing[*]}"
  if ((EUID != 0)); then
    sudo -v || fail "that needs root. Have them installed with apt-get, then run this again."
    sudo=(sudo)
  fi
  stage "$1" "installing system packages" "$(date +%s)"
}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
  fail "Python 3.11 or newer is needed. Install one and set FEML_ZOO_PYTHON to it."
mkdir -p "$home/stamps"
if command -v flock >/dev/null; then
  exec 9>"$home/lock"
  flock -n 9 || { say "waiting for another set-up to finish"; flock 9; }
fi
say "setting up in $home (log: $log)"

if command -v apt-get >/dev/null; then
  # A borrowed Firedrake brings its own MPI and solvers: only Gmsh and the tests need more.
  [[ $mode == build ]] && wanted='.' || wanted='^(libgl|libx|gfortran|python3-venv)'
  install_missing system_packages $(grep -E "$wanted" "$here/apt.txt")
  [[ $purpose == use ]] || install_missing optional_packages $(<"$here/apt-test.txt")
  if [[ $purpose == hosts ]] || { [[ $purpose == test ]] && ! command -v ccx >/dev/null; }; then
    builds_calculix=1
    install_missing host_packages $(<"$here/apt-hosts.txt")
  fi
elif [[ $mode == build ]]; then
  fail "automatic set-up needs Debian or Ubuntu. On this system, install Firedrake by its own" \
    "guide (firedrakeproject.org), activate its environment, and run this command again."
fi

export PATH=$home/venv/bin:$PATH OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
if [[ $mode == build ]]; then
  base="$("$python" -V) firedrake-2026.10.0"
  stage environment "[1/6] making a Python environment" "$base"
  stage build_tools "[2/6] installing build tools" "$base $(cksum <"$here/build.txt")"
  stage petsc "[3/6] building PETSc (about 6 minutes on two cores)" "$base"
  stage bindings "[4/6] building petsc4py, h5py and libsupermesh (about 3 minutes)" "$base"
  stage firedrake "[5/6] building Firedrake (about 1 minute)" "$base"
  label="[6/6] "
else
  base="$python $("$python" -V)" label=""
  stage borrowed_environment "using the Firedrake of $python" "$base"
fi
stage project "${label}installing the project's dependencies" "$base $(cksum <"$here/project.txt")"
[[ $mode == build ]] || PYTHONPATH=$here/.. python "$here/check_firedrake.py"
[[ $purpose == use ]] ||
  stage test_tools "installing the tools for the tests" "$base $(cksum <"$here/test.txt")"
if [[ $purpose == hosts ]]; then
  command -v micromamba >/dev/null ||
    fail "--hosts installs DOLFINx from conda-forge, with micromamba. Install that first."
  stage calculix "building CalculiX (about 2 minutes)" "$(cksum <"$here/calculix.sh")"
  stage dolfinx "installing DOLFINx" "0.11"
elif [[ -v builds_calculix ]]; then
  stage optional_calculix "building CalculiX (about 2 minutes)" "$(date +%s)"
fi
