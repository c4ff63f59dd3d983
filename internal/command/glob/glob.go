// Package glob matches byte strings against the patterns of KEYS, SCAN,
// PSUBSCRIBE and ACL rules. It keeps no state and borrows nothing.
package glob

// Match reports whether all of text matches pattern, in which * is any run of
// bytes, ? is any one byte, [a-c] and [^a-c] are classes, and a backslash makes
// the next byte literal. As in Redis, a class that is never closed runs to the
// end of the pattern, and only the empty pattern matches empty text: callers for
// which a lone * means "everything" must check for it first.
//
// Every item but * takes exactly one byte, so after a mismatch it is enough to
// let the most recent * take one byte more; an earlier * could only offer
// positions that this one reaches too. That bounds the work by the product of
// the two lengths.
func Match(pattern, text []byte, nocase bool) bool {
	if len(text) == 0 {
		return len(pattern) == 0
	}
	var afterStar, starText []byte
	for len(text) > 0 {
		if len(pattern) > 0 && pattern[0] == '*' {
			pattern = pattern[1:]
			if len(pattern) == 0 {
				return true
			}
			afterStar, starText = pattern, text
			continue
		}
		if rest, ok := matchItem(pattern, text[0], nocase); ok {
			pattern, text = rest, text[1:]
			continue
		}
		if afterStar == nil {
			return false
		}
		starText = starText[1:]
		pattern, text = afterStar, starText
	}
	for len(pattern) > 0 && pattern[0] == '*' {
		pattern = pattern[1:]
	}
	return len(pattern) == 0
}

// matchItem matches one byte against the first item of pattern.
func matchItem(pattern []byte, char byte, nocase bool) (rest []byte, ok bool) {
	switch {
	case len(pattern) == 0:
		return nil, false
	case pattern[0] == '?':
		return pattern[1:], true
	case pattern[0] == '[':
		return matchClass(pattern[1:], char, nocase)
	case pattern[0] == '\\' && len(pattern) > 1:
		pattern = pattern[1:]
	}
	return pattern[1:], fold(pattern[0], nocase) == fold(char, nocase)
}

// matchClass matches one byte against the class whose "[" was just read.
func matchClass(class []byte, char byte, nocase bool) (rest []byte, ok bool) {
	negated := len(class) > 0 && class[0] == '^'
	if negated {
		class = class[1:]
	}
	for len(class) > 0 && class[0] != ']' {
		switch {
		case class[0] == '\\' && len(class) > 1:
			ok = ok || class[1] == char
			class = class[2:]
		case len(class) > 2 && class[1] == '-':
			ok = ok || inRange(class[0], class[2], char, nocase)
			class = class[3:]
		default:
			ok = ok || fold(class[0], nocase) == fold(char, nocase)
			class = class[1:]
		}
	}
	return class[min(1, len(class)):], ok != negated
}

// inRange takes the ends in either order. Bytes compare as signed numbers, as
// they do in Redis on x86.
func inRange(from, to, char byte, nocase bool) bool {
	if int8(from) > int8(to) {
		from, to = to, from
	}
	folded := int8(fold(char, nocase))
	return int8(fold(from, nocase)) <= folded && folded <= int8(fold(to, nocase))
}

func fold(char byte, nocase bool) byte {
	if nocase && 'A' <= char && char <= 'Z' {
		return char + 'a' - 'A'
	}
	return char
}
