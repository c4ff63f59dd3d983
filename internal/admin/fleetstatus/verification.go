package fleetstatus

// Verification is the result of comparing the keys on the shards with the placement.
type Verification struct {
	Placement string `json:"placement"`
	// Keys counts those looked at. A key may count twice if its shard shrank meanwhile.
	Keys   int64        `json:"keys"`
	Strays int64        `json:"strays"`
	Shards []ShardCount `json:"shards"`
	// Examples is the first strays of each shard.
	Examples []Stray `json:"examples,omitempty"`
	// Conflicts is the first of those that repairs and moves have left on each shard.
	Conflicts []Conflict `json:"conflicts,omitempty"`
}

// ShardCount is one shard's part of a Verification.
type ShardCount struct {
	Name      string `json:"name"`
	Keys      int64  `json:"keys"`
	Strays    int64  `json:"strays"`
	Conflicts int64  `json:"conflicts"`
}

// Conflict is a key that had two different values. Clients see one as Key, and the other as KeptAs.
type Conflict struct {
	DB int `json:"db"`
	// In Key and KeptAs, bytes that are not UTF-8 are replaced.
	Key         string `json:"key"`
	Exact       []byte `json:"key_base64"`
	KeptAs      string `json:"kept_as"`
	ExactKeptAs []byte `json:"kept_as_base64"`
}

// Stray is a key that the placement would look for on another shard.
type Stray struct {
	Key string `json:"key"` // bytes that are not UTF-8 are replaced
	// Exact is the key as it is, which JSON gives in base64.
	Exact     []byte `json:"key_base64"`
	DB        int    `json:"db"`
	On        string `json:"on"`
	BelongsOn string `json:"belongs_on"`
}

// MisplacedKeys is the kind of Warning that stands while strays are known.
const MisplacedKeys = "misplaced-keys"
