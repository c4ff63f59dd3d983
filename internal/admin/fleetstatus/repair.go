package fleetstatus

// Repair is a run of `warmfront shard repair`: how far it has come or, in a dry run,
// what it would do.
type Repair struct {
	DryRun  bool `json:"dry_run"`
	Running bool `json:"running"`
	// Began names the run, in Unix nanoseconds. It is 0 if the proxy has had none.
	Began int64 `json:"began"`
	// Keys and Strays are as counted at the beginning.
	Keys   int64 `json:"keys"`
	Strays int64 `json:"strays"`
	// Each stray is Moved home, dropped as a Duplicate of the key there, or Conflicting with it.
	Moved       int64 `json:"moved"`
	Duplicates  int64 `json:"duplicates"`
	Conflicting int64 `json:"conflicting"`
	// Examples and Conflicts are the first of each.
	Examples  []Stray    `json:"examples,omitempty"`
	Conflicts []Conflict `json:"conflicts,omitempty"`
	Findings  []Finding  `json:"findings,omitempty"`
	Notes     []string   `json:"notes,omitempty"`
	// Problem says why the run ended before every key was home.
	Problem string `json:"problem,omitempty"`
}
