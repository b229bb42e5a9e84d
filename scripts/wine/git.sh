# Runs the call that git.c has written to the file $1. Absolute paths come back as Git for Windows prints them.
PATH=/usr/bin:/bin
top=$(cd -P "$(dirname "$0")" && cd .. && pwd)
sh "$1" <"$1.in" >"$1.out" 2>"$1.err"
echo $? >"$1.part"
if grep -q "'rev-parse'" "$1"; then sed -i "s|^$top/d/|D:/|; s|^$top/prefix/drive_c/|C:/|" "$1.out"; fi
mv "$1.part" "$1.code"
