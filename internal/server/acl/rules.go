package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The texts of these errors are Redis's.
var (
	errSyntax         = errors.New("Syntax error")
	errUnknownName    = errors.New("Unknown command or category name in ACL")
	errNestedArgument = errors.New("Allowing first-arg of a subcommand is not supported")
	errNoSuchPassword = errors.New("The password you are trying to remove from the user does not exist")
	errBadHash        = errors.New("The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
	errAfterAllKeys   = errors.New("Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have any effect. " +
		"Try 'resetkeys' to start with an empty list of patterns")
	errAfterAllChannels = errors.New("Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have any effect. " +
		"Try 'resetchannels' to start with an empty list of channels")
)

// rules is everything about a user but its name.
type rules struct {
	enabled bool
	noPass  bool
	// payloadFlag is Redis's sanitize-payload or skip-sanitize-payload. It is only
	// remembered: RESTORE checks every payload.
	payloadFlag string
	passwords   []string   // SHA-256, in hexadecimal
	selectors   []selector // the first is the root; a command needs one that allows all of it
}

func newRules(allChannels bool) *rules {
	return &rules{selectors: []selector{newSelector(allChannels)}}
}

// ruleError is a rule that could not be applied.
type ruleError struct {
	index int // from 1, among the rules with each selector counted as one
	rule  string
	cause error
}

func (e *ruleError) Error() string {
	return fmt.Sprintf("Error in ACL SETUSER modifier '%s': %v", e.rule, e.cause)
}

// with returns a copy of r changed by the rules in words.
func (r *rules) with(words []string, t terms) (*rules, error) {
	list, err := joinSelectors(words)
	if err != nil {
		return nil, err
	}
	next := *r
	next.passwords, next.selectors = slices.Clone(r.passwords), slices.Clone(r.selectors)
	next.selectors[0] = r.selectors[0].clone()
	for i, rule := range list {
		if err := next.apply(rule, t); err != nil {
			return nil, &ruleError{index: i + 1, rule: rule, cause: err}
		}
	}
	return &next, nil
}

// joinSelectors makes one rule of the words from an opening parenthesis to the closing one.
func joinSelectors(words []string) ([]string, error) {
	var list []string
	for len(words) > 0 {
		length := 1
		if strings.HasPrefix(words[0], "(") {
			length = 1 + slices.IndexFunc(words, func(word string) bool { return strings.HasSuffix(word, ")") })
			if length == 0 {
				return nil, fmt.Errorf("Unmatched parenthesis in acl selector starting at '%s'.", words[0])
			}
		}
		list, words = append(list, strings.Join(words[:length], " ")), words[length:]
	}
	return list, nil
}

func (r *rules) apply(rule string, t terms) error {
	switch word := strings.ToLower(rule); word {
	case "":
	case "on", "off":
		r.enabled = word == "on"
	case "nopass", "resetpass":
		r.noPass, r.passwords = word == "nopass", nil
	case "sanitize-payload", "skip-sanitize-payload":
		r.payloadFlag = word
	case "clearselectors":
		r.selectors = r.selectors[:1]
	case "reset":
		*r = *newRules(t.allChannels)
		r.payloadFlag = "sanitize-payload"
	default:
		switch rule[0] {
		case '>', '<':
			return r.changePassword(hashPassword(rule[1:]), rule[0] == '>')
		case '#', '!':
			return r.changePassword(rule[1:], rule[0] == '#')
		case '(':
			return r.addSelector(rule[1:len(rule)-1], t)
		}
		return r.selectors[0].apply(rule, t)
	}
	return nil
}

func (r *rules) addSelector(body string, t terms) error {
	added := newSelector(t.allChannels)
	for _, rule := range splitAtBlanks(body) {
		if err := added.apply(rule, t); err != nil {
			return err
		}
	}
	r.selectors = append(r.selectors, added)
	return nil
}

// blanks may not appear in names and patterns, which are written without quotes.
const blanks = " \t\r\n\v\f\x00"

func splitAtBlanks(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(blanks, r) })
}

func hashPassword(password string) string {
	sum := sha256.Sum256([]byte(password))
	return hex.EncodeToString(sum[:])
}

func (r *rules) changePassword(hash string, add bool) error {
	if len(hash) != hex.EncodedLen(sha256.Size) || strings.Trim(hash, "0123456789abcdef") != "" {
		return errBadHash
	}
	i := slices.Index(r.passwords, hash)
	switch {
	case add && i < 0:
		r.noPass, r.passwords = false, append(r.passwords, hash)
	case !add && i < 0:
		return errNoSuchPassword
	case !add:
		r.passwords = slices.Delete(r.passwords, i, i+1)
	}
	return nil
}

func (r *rules) accepts(password string) bool {
	hash := []byte(hashPassword(password))
	matches := 0
	for _, known := range r.passwords {
		matches += subtle.ConstantTimeCompare(hash, []byte(known))
	}
	return r.enabled && (r.noPass || matches > 0)
}
