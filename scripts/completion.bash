#!/usr/bin/env bash
# Bash completion for the mostfs programs. The words come from each program's own --help.

# Prints the first word of each entry under a heading of the help text on standard input.
_mostfs_entries() {
  sed -n "/^$1:\$/,/^[^ ]/s/^  \([a-z][a-z_-]*\).*/\1/p"
}

# Prints every spelling of every mount option, with = after those that take a value.
_mostfs_mount_options() {
  sed -n '/^Mount options:$/,/^[^ ]/{ /^  [a-z]/{ s/(.*//; s/=[A-Z]*/=/; s/,//g; p; }; }'
}

# Prints the values of an option that takes one of a list.
_mostfs_choices() {
  awk -v key="$1" '
    /^  [a-z]/ { name = $1; sub(/=.*/, "", name) }
    name == key && sub(/.*one of /, "") { gsub(/[,.]/, ""); print }'
}

# Sets COMPREPLY. When that is empty, bash offers file names.
_mostfs() {
  local program=$1 word=$2 previous=$3 words="" head="" list=""
  local -a command=("$program")
  [[ $program == ?(*/)mostfs && $COMP_CWORD -gt 1 ]] && command+=("${COMP_WORDS[1]}")

  # Bash breaks words at =, so the option under the cursor is taken from the line.
  local line=${COMP_LINE:0:COMP_POINT}
  local option=${line##*[ ,]}
  [[ ${command[1]-} == set && $COMP_CWORD -gt 2 ]] && list=keys
  [[ $program == *mount.mostfs && $line =~ \ (-o|--options)\ +[^\ ]*$ ]] && list=options

  if [[ $word == -* ]]; then
    words=$("${command[@]}" --help 2>/dev/null | grep '^ *-' | grep -o -- '--[a-z0-9-]*')
  elif [[ $program == ?(*/)mostfs && $COMP_CWORD -eq 1 ]]; then
    words=$("$program" --help | _mostfs_entries Commands)
  elif [[ $list && $option == *=* ]]; then
    words=$("${command[@]}" --help | _mostfs_choices "${option%%=*}")
  elif [[ $list == keys ]]; then
    words=$("${command[@]}" --help | _mostfs_entries Keys | sed 's/$/=/')
    compopt -o nospace 2>/dev/null
  elif [[ $list == options ]]; then
    words=$("$program" --help | _mostfs_mount_options)
    head=${word%"${word##*,}"}
    compopt -o nospace 2>/dev/null
  elif [[ ${command[1]-} == pin && $COMP_CWORD -eq 2 ]]; then
    words="performance capacity auto"
  elif [[ ${command[1]-} == hot ]]; then
    compopt +o default -o dirnames 2>/dev/null
  elif [[ ${command[1]-} == profile && $previous == --depth ]]; then
    words="1 2 4 8 16 32 64 128 256"
  elif [[ ${command[1]-} == tenant && $COMP_CWORD -eq 2 ]]; then
    words="set list remove"
  fi
  mapfile -t COMPREPLY < <(compgen -P "$head" -W "$words" -- "${word#"$head"}")
}

complete -o default -F _mostfs mostfs mkfs.mostfs mount.mostfs fsck.mostfs
