package main

import (
	"errors"
	"fmt"
	"path"
	"slices"

	"warmfront/internal/server/version"
)

const controlTemplate = `Package: warmfront
Version: %s
Architecture: %s
Maintainer: The Warmfront project
Installed-Size: %d
Depends: passwd
Section: database
Priority: optional
Description: Redis-protocol sharding proxy with a hot-key tier
 Warmfront looks like one Redis server. Behind it keys are sharded; in front,
 the hottest keys are answered from the proxy's own memory. Its storage nodes
 stand in for Redis.
`

// The service's user owns the config files, which hold passwords and which CONFIG
// REWRITE replaces. Nothing is started: the operator chooses the mode.
const afterInstall = `#!/bin/sh
set -e
[ "$1" = configure ] || exit 0
getent passwd warmfront >/dev/null ||
  useradd --system --user-group --home-dir /var/lib/warmfront --shell /usr/sbin/nologin warmfront
if [ -z "$2" ]; then
  chown -R warmfront:warmfront /etc/warmfront
  chmod 750 /etc/warmfront
fi
if [ -d /run/systemd/system ]; then systemctl daemon-reload; fi
`

// Data stays, even on a purge.
const beforeRemoval = `#!/bin/sh
set -e
if [ "$1" = remove ] && [ -d /run/systemd/system ]; then systemctl stop 'warmfront@*'; fi
`

// debianPackage builds a .deb: an ar archive of a format version, the control files and the payload.
func debianPackage(arch string, binary file, manual []file) (file, error) {
	payload := slices.Concat(under("usr/bin", binary), under("usr/share/doc/warmfront", manual...))
	var configFiles []byte
	for _, f := range manual {
		f.path = path.Base(f.path)
		switch path.Ext(f.path) {
		case ".conf":
			payload = append(payload, under("etc/warmfront", f)...)
			configFiles = fmt.Appendf(configFiles, "/etc/warmfront/%s\n", f.path)
		case ".service":
			payload = append(payload, under("usr/lib/systemd/system", f)...)
		}
	}
	installed := 0
	for _, f := range payload {
		installed += len(f.data)
	}
	control, controlErr := tarball([]file{
		{"control", plainMode, fmt.Appendf(nil, controlTemplate, version.Warmfront, arch, installed/1024)},
		{"conffiles", plainMode, configFiles},
		{"postinst", executableMode, []byte(afterInstall)},
		{"prerm", executableMode, []byte(beforeRemoval)},
	})
	data, dataErr := tarball(payload)
	return file{
		path: fmt.Sprintf("warmfront_%s_%s.deb", version.Warmfront, arch),
		data: arArchive(file{path: "debian-binary", data: []byte("2.0\n")}, file{path: "control.tar.gz", data: control}, file{path: "data.tar.gz", data: data}),
	}, errors.Join(controlErr, dataErr)
}

func arArchive(members ...file) []byte {
	out := []byte("!<arch>\n")
	for _, member := range members {
		// Name, time, owner, group, mode and size, in columns of fixed width.
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8s%-10d`\n", member.path, fixedTime, 0, 0, "100644", len(member.data))
		out = append(out, member.data...)
		if len(member.data)%2 == 1 {
			out = append(out, '\n')
		}
	}
	return out
}
