package config

import "time"

// HotPolicy overrides the hot tier's choice for some keys.
type HotPolicy string

// The policies of hot-rule.
const (
	HotNever  HotPolicy = "never"
	HotAlways HotPolicy = "always"
	HotStrict HotPolicy = "strict"
)

// HotRule applies Policy to the keys that start with Prefix.
type HotRule struct {
	Prefix string
	Policy HotPolicy
}

func (r HotRule) words() []string { return []string{r.Prefix, string(r.Policy)} }

// HotTier is a proxy's local copies of hot keys.
type HotTier struct {
	HotMemory   int64
	HotMaxStale time.Duration
	HotMaxValue int64
	HotRules    []HotRule
}

func (h *HotTier) directives() []directive {
	rules := repeated(&h.HotRules, "PREFIX never|always|strict", 2, func(words []string) (HotRule, error) {
		policy, err := parseChoice(words[1], HotNever, HotAlways, HotStrict)
		return HotRule{Prefix: words[0], Policy: policy}, err
	})
	return []directive{
		declare("hot-memory", proxying, live, size(&h.HotMemory, 0, maxInt64), "64mb", "Memory for copies of hot keys; 0 turns the hot tier off."),
		declare("hot-max-stale", proxying, live, duration(&h.HotMaxStale, 0), "250ms",
			"Longest that a write made elsewhere can go unseen; 0 is strict."),
		declare("hot-max-value", proxying, live, size(&h.HotMaxValue, 0, maxInt64), "1mb", "Largest value that is copied."),
		declare("hot-rule", proxying, live, rules, "", "Overrides the hot tier for the keys that start with PREFIX; `\"\"` is every key."),
	}
}
