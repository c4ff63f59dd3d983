package dialect

// This file lists every difference between levels. docs/versions.md describes them for users.

// recent is Redis from 7.2, and Valkey, which branched from it.
func (l Level) recent() bool { return l == Redis74 || l == Valkey }

// Numbers.

// ShortDoubles is whether a double has only the digits that tell it from its neighbours, and not 17.
func (l Level) ShortDoubles() bool { return l.recent() }

// ShortCoordinates is whether a longitude or latitude is written as a double, and not with 17 decimals.
func (l Level) ShortCoordinates() bool { return l == Redis74 }

// DecimalBounds is whether a score's bound, or a weight of SORT, may be neither hexadecimal nor follow a space.
func (l Level) DecimalBounds() bool { return l.recent() }

// LooseSortWeights is whether SORT takes a weight that overflows or underflows a double.
func (l Level) LooseSortWeights() bool { return l == Redis74 }

// SubnormalSortWeights is whether SORT takes a weight that is too small for a double's full precision.
func (l Level) SubnormalSortWeights() bool { return l.recent() }

// DecimalScores is whether a score, or another double argument, may not be hexadecimal.
func (l Level) DecimalScores() bool { return l == Valkey }

// UnsignedCursors is whether a scan's cursor may be neither negative nor empty.
func (l Level) UnsignedCursors() bool { return l.recent() }

// PackedScoresKeepSign is whether a small sorted set can hold a score of -0.
func (l Level) PackedScoresKeepSign() bool { return l == Redis62 }

// Encodings.

// ListpackEncodings is whether OBJECT ENCODING calls small lists and sets "listpack".
func (l Level) ListpackEncodings() bool { return l.recent() }

// SizesAhead is whether the number of a command's arguments, repeats included, can make a collection large.
func (l Level) SizesAhead() bool { return l.recent() }

// OffsetsFromTheEnd is whether a negative LIMIT offset counts from the end of a range
// in a large sorted set. Otherwise it selects nothing.
func (l Level) OffsetsFromTheEnd() bool { return l.recent() }

// Errors.

// WiderArities is whether the arity of ZRANK and ZREVRANK leaves room for WITHSCORE,
// and that of COMMAND GETKEYS for a command without arguments.
func (l Level) WiderArities() bool { return l.recent() }

// ChecksBitRangeFirst is whether BITCOUNT and BITPOS check their arguments before they look at the key.
func (l Level) ChecksBitRangeFirst() bool { return l.recent() }

// RefusesUnnegatable is whether LPOS and LREM refuse the one integer that has no opposite.
func (l Level) RefusesUnnegatable() bool { return l.recent() }

// RevisedErrors is whether the errors that Redis reworded after 7.0 have their later text.
func (l Level) RevisedErrors() bool { return l.recent() }

// EarlyGeoSyntax is whether geo searches refuse a unit in capitals, and complain in the words of Redis 6.2.
func (l Level) EarlyGeoSyntax() bool { return l == Redis62 }

// ValkeyGeoErrors is whether geo searches complain in Valkey's words.
func (l Level) ValkeyGeoErrors() bool { return l == Valkey }

// Streams.

// ConsumerActivity is whether a consumer is seen, and so created, at each attempt to read
// or claim, and XINFO tells apart when it last got an entry.
func (l Level) ConsumerActivity() bool { return l.recent() }

// RevisedLag is whether a group's lag and entries-read allow for entries that were trimmed before it read them.
func (l Level) RevisedLag() bool { return l.recent() }

// GuardsDeletedIDs is whether XSETID refuses to go back over an entry that XDEL has removed.
func (l Level) GuardsDeletedIDs() bool { return l.recent() }

// RerunsWokenReads is whether a stream read that has waited answers as if it had just been
// sent: with no bound of its own on the count, and with the usual errors for a missing group.
func (l Level) RerunsWokenReads() bool { return l.recent() }

// Scripts.

// ScriptsMayCallBlocking is whether a script may call a command that waits for a key. It never does wait.
func (l Level) ScriptsMayCallBlocking() bool { return l.recent() }

// ScriptsHaveClock is whether scripts have os.clock.
func (l Level) ScriptsHaveClock() bool { return l.recent() }

// Administration.

// CountsExpiringFields is whether INFO has expired_subkeys and subexpiry.
func (l Level) CountsExpiringFields() bool { return l == Redis74 }

// ListsWatches is whether CLIENT LIST tells how many keys a client watches.
func (l Level) ListsWatches() bool { return l.recent() }

// RevisedACL is whether denials name the user, and ACL LOG and ACL LIST have their later fields.
func (l Level) RevisedACL() bool { return l.recent() }
