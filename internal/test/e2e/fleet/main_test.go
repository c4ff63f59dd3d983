package fleet

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func TestMain(m *testing.M) { testkit.RunOverlapped(m, 8) }
