#!/bin/sh -e
# Runs ROOT/tmc/tmc-run as a machine would, but on the host's kernel: chroot.sh ROOT TASK_FOLDER
# It must start in new mount, process, IPC and network namespaces.
root=$1
ip link set lo up
for folder in dev tmp home tmc; do
    mkdir -p "$root/$folder"
    mount -t tmpfs -o size=1G tmpfs "$root/$folder"
done
mount -t proc proc "$root/proc"
mount -t sysfs -o ro sysfs "$root/sys"
cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty "$root/dev"
cp -P /dev/fd /dev/stdin /dev/stdout /dev/stderr "$root/dev"
mkdir -m 1777 "$root/dev/shm" "$root/dev/pts"
mount -t devpts -o ptmxmode=666 devpts "$root/dev/pts"
ln -s pts/ptmx "$root/dev/ptmx"
mkdir "$root/home/tmc"
cp "$2"/* "$root/tmc"
chown -R 1000:1000 "$root/home/tmc" "$root/tmc"
hostname gradebox
env -i --default-signal PATH=/usr/local/bin:/usr/bin:/bin HOME=/home/tmc USER=tmc LANG=en_US.UTF-8 \
    prlimit --nproc=2000 --nofile=1024: unshare --root="$root" --wd=/tmc --setuid=1000 --setgid=1000 \
    bash tmc-run < /dev/null
cp "$root/tmc/test_output.txt" "$2"
