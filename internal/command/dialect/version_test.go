package dialect

import "testing"

func TestVersionsAreReadAndOrderedByNumber(t *testing.T) {
	for text, want := range map[string]string{"7.2.4": "7.2.4", "8.0": "8.0.0", "255.255.255": "255.255.255", "7.x.1": "7.0.1", "": "0.0.0"} {
		if got := ParseVersion(text).String(); got != want {
			t.Errorf("%q is read as %s, want %s", text, got, want)
		}
	}
	if v := ParseVersion("7.10.0"); !v.AtLeast(7, 4) || v.AtLeast(8, 0) {
		t.Errorf("%s is not between 7.4 and 8.0", v)
	}
}
