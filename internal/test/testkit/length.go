package testkit

import (
	"flag"
	"os"
	"runtime"
	"strconv"
	"testing"
)

const longVariable = "WARMFRONT_TEST_LONG"

// Long reports whether WARMFRONT_TEST_LONG=1 asks for the long rounds, as .ci/run does.
func Long() bool { return os.Getenv(longVariable) == "1" }

// Size returns long in a [Long] run, and otherwise quick.
func Size(quick, long int) int {
	if Long() {
		return long
	}
	return quick
}

// RequireLong skips the test unless the run is [Long]. The reason says what takes the time.
func RequireLong(t testing.TB, reason string) {
	t.Helper()
	if !Long() {
		t.Skipf("%s; set %s=1 to run this test", reason, longVariable)
	}
}

// RunOverlapped is the TestMain of a package whose tests mostly wait. It lets at least
// count parallel tests run at once, however few the processors, unless -parallel is given.
func RunOverlapped(m *testing.M, count int) {
	// The command line is parsed later, by Run, and so has the last word.
	if err := flag.Set("test.parallel", strconv.Itoa(max(count, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	m.Run()
}
