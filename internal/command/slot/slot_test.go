package slot

import "testing"

func TestKnownKeysHaveRedisClustersSlots(t *testing.T) {
	for key, want := range map[string]int{"": 0, "123456789": 0x31c3, "foo": 12182, "somekey": 11058, "foo{hash_tag}": 2515} {
		if got := Of([]byte(key)); got != want {
			t.Errorf("slot of %q = %d, want %d", key, got, want)
		}
	}
}

func TestOnlyTheFirstNonEmptyBracesAreATag(t *testing.T) {
	for key, want := range map[string]string{
		"{user}.a": "user", "a{}{b}": "a{}{b}", "a{{b}}": "{b", "a{b}{c}": "b", "a{b": "a{b", "a}b{": "a}b{",
	} {
		if got := string(Tag([]byte(key))); got != want {
			t.Errorf("tag of %q = %q, want %q", key, got, want)
		}
	}
}
