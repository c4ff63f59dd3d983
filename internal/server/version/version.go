// Package version names this build of Warmfront.
package version

import "runtime/debug"

// Warmfront is the release. The release command names its files after it.
const Warmfront = "0.1.0"

// Commit returns the short id of the commit that was built, or "" if the build did not record one.
func Commit() string {
	const shortID = 12
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range build.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value[:min(len(setting.Value), shortID)]
			}
		}
	}
	return ""
}
