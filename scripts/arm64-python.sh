#!/bin/sh
# Fills a folder with Debian's Python for ARM64 and the emulator that runs it, as FOLDER/bin/python.
# It installs nothing on this computer, and needs no root.
set -eu
command -v apt-get >/dev/null || { echo "This needs apt-get, as on Debian 12." >&2; exit 2; }
mkdir -p "$1/bin"
folder=$(cd "$1" && pwd)

# unpack NAME ARCHITECTURE PACKAGE...: apt gets a state of its own, in which nothing is installed.
unpack() {
    target="$folder/$1" state="$folder/apt" architecture=$2
    shift 2
    rm -rf "$state" "$target"
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    : >"$state/status"
    options="-qq -o APT::Architecture=$architecture -o APT::Architectures=$architecture -o APT::Sandbox::User=$(id -un)"
    for action in update "install --download-only --no-install-recommends $*"; do
        # shellcheck disable=SC2086
        apt-get $options -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state" $action
    done
    for package in "$state"/archives/*.deb; do
        dpkg-deb --extract "$package" "$target"
    done
    rm -rf "$state"
}
unpack qemu "$(dpkg --print-architecture)" qemu-user-static
mv "$folder/qemu/usr/bin/qemu-aarch64-static" "$folder/bin/"
rm -r "$folder/qemu"
unpack root arm64 python3 libstdc++6

# The folder is a virtual environment, so Python takes this script for itself, and starts its child processes
# through it. The kernel therefore need not know ARM64 programs (binfmt_misc).
echo "home = $folder/root/usr/bin" >"$folder/pyvenv.cfg"
cat >"$folder/bin/python" <<END
#!/bin/sh
exec "$folder/bin/qemu-aarch64-static" -cpu cortex-a72 -L "$folder/root" -0 "$folder/bin/python" \\
    "$folder/root/usr/bin/python3" "\$@"
END
chmod +x "$folder/bin/python"
