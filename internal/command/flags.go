package command

import "strings"

// Flags are a command's properties.
type Flags uint32

// The flags that COMMAND reports, in its order, and then those it does not.
const (
	FlagWrite           Flags = 1 << iota // may change data
	FlagReadOnly                          // reads keys and changes none
	FlagDenyOOM                           // refused when memory is full
	FlagAdmin                             // administrative
	FlagPubSub                            // part of publish and subscribe
	FlagNoScript                          // refused in scripts
	FlagBlocking                          // may wait
	FlagLoading                           // allowed while data is being loaded
	FlagStale                             // allowed on a replica that lost its primary
	FlagSkipMonitor                       // not shown by MONITOR as it starts
	FlagSkipSlowlog                       // never in the slow log
	FlagAsking                            // implies ASKING
	FlagFast                              // constant or logarithmic time
	FlagNoAuth                            // allowed before logging in
	FlagNoMandatoryKeys                   // may have no keys at all
	FlagNoAsyncLoading                    // refused while a replica loads in the background
	FlagNoMulti                           // refused in a transaction
	FlagMovableKeys                       // its arguments say where the keys are
	FlagAllowBusy                         // allowed while a script runs too long

	FlagMayReplicate    // not a write, yet may reach replicas
	FlagRandomOutput    // equal data may give different replies
	FlagRandomOrder     // the order within the reply is unspecified
	FlagCacheable       // reads one key, and a copy of its value is enough to answer
	FlagWhileSubscribed // allowed on a RESP2 connection that has subscriptions
)

const flagNames = "write readonly denyoom admin pubsub noscript blocking loading stale skip_monitor " +
	"skip_slowlog asking fast no_auth no_mandatory_keys no_async_loading no_multi movablekeys allow_busy"

// Names lists the flags that COMMAND reports.
func (f Flags) Names() []string { return bitNames(uint32(f), flagNames) }

// Categories is a set of ACL categories.
type Categories uint32

// The ACL categories, in the order of ACL CAT.
const (
	CategoryKeyspace Categories = 1 << iota
	CategoryRead
	CategoryWrite
	CategorySet
	CategorySortedSet
	CategoryList
	CategoryHash
	CategoryString
	CategoryBitmap
	CategoryHyperLogLog
	CategoryGeo
	CategoryStream
	CategoryPubSub
	CategoryAdmin
	CategoryFast
	CategorySlow
	CategoryBlocking
	CategoryDangerous
	CategoryConnection
	CategoryTransaction
	CategoryScripting

	AllCategories Categories = 1<<iota - 1
)

const categoryNames = "keyspace read write set sortedset list hash string bitmap hyperloglog geo stream " +
	"pubsub admin fast slow blocking dangerous connection transaction scripting"

// Names lists the categories, without their "@".
func (c Categories) Names() []string { return bitNames(uint32(c), categoryNames) }

// CategoryByName finds a category, named in any letter case and without "@".
func CategoryByName(name string) (Categories, bool) {
	for bit, known := range AllCategories.Names() {
		if IsWord([]byte(name), known) {
			return 1 << bit, true
		}
	}
	return 0, false
}

// bitNames picks the words whose positions are set in bits.
func bitNames(bits uint32, words string) []string {
	var names []string
	for word := range strings.FieldsSeq(words) {
		if bits&1 != 0 {
			names = append(names, word)
		}
		bits >>= 1
	}
	return names
}

// impliedCategories adds the categories that follow from a command's flags.
func impliedCategories(flags Flags, categories Categories) Categories {
	for flag, implied := range map[Flags]Categories{
		FlagWrite:    CategoryWrite,
		FlagAdmin:    CategoryAdmin | CategoryDangerous,
		FlagPubSub:   CategoryPubSub,
		FlagFast:     CategoryFast,
		FlagBlocking: CategoryBlocking,
	} {
		if flags&flag != 0 {
			categories |= implied
		}
	}
	if flags&FlagReadOnly != 0 && categories&CategoryScripting == 0 {
		categories |= CategoryRead
	}
	if categories&CategoryFast == 0 {
		categories |= CategorySlow
	}
	return categories
}
