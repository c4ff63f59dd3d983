package dialect

import (
	"fmt"
	"strconv"
	"strings"
)

// Version is a server's release. The zero value is unknown, and older than any.
type Version struct{ Major, Minor, Patch int }

// ParseVersion reads "7.2.4". A part that is missing or no number counts as 0.
func ParseVersion(text string) Version {
	var parts [3]int
	for i := range parts {
		var part string
		part, text, _ = strings.Cut(text, ".")
		if n, err := strconv.ParseUint(part, 10, 8); err == nil {
			parts[i] = int(n)
		}
	}
	return Version{parts[0], parts[1], parts[2]}
}

func (v Version) String() string { return fmt.Sprintf("%d.%d.%d", v.Major, v.Minor, v.Patch) }

// Number orders versions. It is what scripts see as REDIS_VERSION_NUM.
func (v Version) Number() int { return v.Major<<16 | v.Minor<<8 | v.Patch }

// AtLeast reports whether v is that release or a later one.
func (v Version) AtLeast(major, minor int) bool {
	return v.Number() >= Version{Major: major, Minor: minor}.Number()
}
