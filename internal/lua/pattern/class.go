package pattern

import "strings"

// cutClass splits off the part of a pattern that matches one byte: a literal, a
// dot, an escape or a set in brackets.
func cutClass(pattern string) (class, rest string, err error) {
	length := 1
	switch pattern[0] {
	case '%':
		if length = 2; len(pattern) < length {
			return "", "", errTrailingEscape
		}
	case '[':
		if length = setLength(pattern); length == 0 {
			return "", "", errOpenSet
		}
	}
	return pattern[:length], pattern[length:], nil
}

// setLength is 0 for a set that is never closed. A set's first member may be "]".
func setLength(pattern string) int {
	first := 1
	if strings.HasPrefix(pattern, "[^") {
		first++
	}
	for at := first; at < len(pattern); at++ {
		if pattern[at] == '%' {
			at++
		} else if pattern[at] == ']' && at > first {
			return at + 1
		}
	}
	return 0
}

func inClass(char byte, class string) bool {
	switch class[0] {
	case '.':
		return true
	case '%':
		return inEscape(char, class[1])
	case '[':
		members, negated := strings.CutPrefix(class[1:len(class)-1], "^")
		return inSet(char, members) != negated
	}
	return char == class[0]
}

func inSet(char byte, members string) bool {
	for members != "" {
		found, length := char == members[0], 1
		if members[0] == '%' && len(members) > 1 {
			found, length = inEscape(char, members[1]), len("%a")
		} else if len(members) > 2 && members[1] == '-' {
			found, length = members[0] <= char && char <= members[2], len("a-z")
		}
		if found {
			return true
		}
		members = members[length:]
	}
	return false
}

// inEscape tests %a, %d and the like in the C locale. Upper case negates them.
func inEscape(char, letter byte) bool {
	const deleteChar = 0x7f
	var found bool
	switch lower(letter) {
	case 'a':
		found = isLower(lower(char))
	case 'c':
		found = char < ' ' || char == deleteChar
	case 'd':
		found = isDigit(char)
	case 'l':
		found = isLower(char)
	case 'p':
		found = char > ' ' && char < deleteChar && !isDigit(char) && !isLower(lower(char))
	case 's':
		found = char == ' ' || char >= '\t' && char <= '\r'
	case 'u':
		found = isUpper(char)
	case 'w':
		found = isDigit(char) || isLower(lower(char))
	case 'x':
		found = isDigit(char) || lower(char) >= 'a' && lower(char) <= 'f'
	case 'z':
		found = char == 0
	default:
		return char == letter
	}
	return found != isUpper(letter)
}

func isDigit(char byte) bool { return char >= '0' && char <= '9' }
func isLower(char byte) bool { return char >= 'a' && char <= 'z' }
func isUpper(char byte) bool { return char >= 'A' && char <= 'Z' }

func lower(char byte) byte {
	if isUpper(char) {
		return char + 'a' - 'A'
	}
	return char
}
