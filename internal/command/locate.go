package command

// locator names the way to find the keys of a command whose options decide where
// they are or how they are used. Each one steps over options as the command does,
// so that a value spelled like a keyword is not taken for one. It is not a
// function value because that would move the caller's Key slice to the heap.
type locator uint8

const (
	byPosition locator = iota
	firstKeyOnly
	setKeys
	bitFieldKeys
	sortKeys
	geoRadiusKeys
	streamKeys
	migrateKeys
	foundKeys // by a server, for one request
)

func (s *Spec) locateKeys(args [][]byte, into []Key) []Key {
	switch s.locate {
	case setKeys:
		return append(into, keyAt(1, setUse(args)))
	case bitFieldKeys:
		return append(into, keyAt(1, bitFieldUse(args)))
	case sortKeys:
		return appendSourceAndTarget(into, sortTarget(args))
	case geoRadiusKeys:
		return appendSourceAndTarget(into, geoRadiusTarget(args, -s.Arity))
	case streamKeys:
		return appendStreamKeys(into, args)
	case migrateKeys:
		return appendMigrateKeys(into, args)
	case foundKeys:
		return append(into, s.learnt.found...)
	default:
		return append(into, keyAt(1, s.keys[0].use))
	}
}

func setUse(args [][]byte) Access {
	for _, option := range args[3:] {
		if IsWord(option, "get") {
			return readsAndUpdates
		}
	}
	return replaces
}

func bitFieldUse(args [][]byte) Access {
	for rest := args[2:]; len(rest) > 0; {
		switch {
		case IsWord(rest[0], "get") && len(rest) >= 3:
			rest = rest[3:]
		case IsWord(rest[0], "overflow") && len(rest) >= 2:
			rest = rest[2:]
		default:
			return readsAndUpdates
		}
	}
	return reads
}

func appendSourceAndTarget(into []Key, target int) []Key {
	into = append(into, keyAt(1, reads))
	if target > 0 {
		into = append(into, keyAt(target, replaces))
	}
	return into
}

// sortTarget returns the position of the last STORE's key, or 0.
func sortTarget(args [][]byte) (target int) {
	for i := 2; i+1 < len(args); i++ {
		switch {
		case IsWord(args[i], "limit"):
			i += 2
		case IsWord(args[i], "by"), IsWord(args[i], "get"):
			i++
		case IsWord(args[i], "store"):
			i++
			target = i
		}
	}
	return target
}

// geoRadiusTarget returns the position of the last STORE's or STOREDIST's key, or 0.
func geoRadiusTarget(args [][]byte, firstOption int) (target int) {
	for i := firstOption; i+1 < len(args); i++ {
		if IsWord(args[i], "store") || IsWord(args[i], "storedist") {
			i++
			target = i
		}
	}
	return target
}

func appendStreamKeys(into []Key, args [][]byte) []Key {
	for i := 1; i < len(args); i++ {
		switch {
		case IsWord(args[i], "group"):
			i += 2
		case IsWord(args[i], "count"), IsWord(args[i], "block"):
			i++
		case IsWord(args[i], "streams"):
			if keysAndIDs := len(args) - i - 1; keysAndIDs%2 == 0 {
				return appendRun(into, i+1, keysAndIDs/2, reads)
			}
			return into
		}
	}
	return into
}

func appendMigrateKeys(into []Key, args [][]byte) []Key {
	const singleKey, firstOption = 3, 6
	for i := firstOption; i < len(args); i++ {
		switch {
		case IsWord(args[i], "auth"):
			i++
		case IsWord(args[i], "auth2"):
			i += 2
		case IsWord(args[i], "keys"):
			if len(args[singleKey]) > 0 {
				return into
			}
			return appendRun(into, i+1, len(args)-i-1, takes)
		}
	}
	return append(into, keyAt(singleKey, takes))
}

func appendRun(into []Key, first, count int, use Access) []Key {
	for i := range count {
		into = append(into, keyAt(first+i, use))
	}
	return into
}
