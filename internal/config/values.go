package config

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The texts of these errors are Redis's, since CONFIG SET returns them.
var (
	errArgumentCount = errors.New("wrong number of arguments")
	errNotInteger    = errors.New("argument couldn't be parsed into an integer")
	errNotMemory     = errors.New("argument must be a memory value")
	errNotYesNo      = errors.New("argument must be 'yes' or 'no'")
)

const (
	maxInt32 = math.MaxInt32
	maxInt64 = math.MaxInt64
	kib      = 1 << 10
	mib      = 1 << 20
	gib      = 1 << 30
)

// scalar is a value of one argument.
func scalar[T comparable](field *T, syntax string, parse func(string) (T, error), format func(T) string) value {
	return value{
		syntax: syntax,
		set: func(words []string) error {
			if len(words) != 1 {
				return errArgumentCount
			}
			parsed, err := parse(words[0])
			if err == nil {
				*field = parsed
			}
			return err
		},
		lines: func() [][]string { return [][]string{{format(*field)}} },
	}
}

func verbatim[T ~string](text T) string { return string(text) }

func decimal[T int | int64](n T) string { return strconv.FormatInt(int64(n), 10) }

// checked is a string that check accepts.
func checked(field *string, syntax string, check func(string) error) value {
	return scalar(field, syntax, func(word string) (string, error) { return word, check(word) }, verbatim)
}

func text(field *string, syntax string) value {
	return checked(field, syntax, func(string) error { return nil })
}

// fileName is a name inside dir.
func fileName(field *string) value {
	return checked(field, "NAME", func(name string) error {
		if name != filepath.Base(name) || name == "." || name == ".." || name == "/" {
			return errors.New("must be a file name, not a path; `dir` sets the directory")
		}
		return nil
	})
}

func boolean(field *bool) value {
	parse := func(word string) (bool, error) {
		yes := strings.EqualFold(word, "yes")
		if !yes && !strings.EqualFold(word, "no") {
			return false, errNotYesNo
		}
		return yes, nil
	}
	return scalar(field, "yes|no", parse, func(yes bool) string {
		if yes {
			return "yes"
		}
		return "no"
	})
}

func inRange(n, low, high int64) error {
	if n < low || n > high {
		return fmt.Errorf("argument must be between %d and %d inclusive", low, high)
	}
	return nil
}

func parseInteger(word string, low, high int64) (int64, error) {
	n, err := strconv.ParseInt(word, 10, 64)
	if err != nil || decimal(n) != word {
		return 0, errNotInteger
	}
	return n, inRange(n, low, high)
}

func integer(field *int, low, high int64) value {
	return scalar(field, "N", func(word string) (int, error) {
		n, err := parseInteger(word, low, high)
		return int(n), err
	}, decimal)
}

// parseBytes reads a size in Redis's units: k, m and g count in thousands; kb, mb and gb in 1024s.
func parseBytes(word string) (int64, error) {
	digits := strings.TrimRight(word, "bBkKmMgG")
	unit, known := map[string]int64{
		"": 1, "b": 1, "k": 1e3, "kb": kib, "m": 1e6, "mb": mib, "g": 1e9, "gb": gib,
	}[strings.ToLower(word[len(digits):])]
	n, err := strconv.ParseUint(digits, 10, 63)
	if !known || err != nil || int64(n) > maxInt64/unit {
		return 0, errNotMemory
	}
	return int64(n) * unit, nil
}

func size[T int | int64](field *T, low, high int64) value {
	return scalar(field, "SIZE", func(word string) (T, error) {
		n, err := parseBytes(word)
		if err != nil {
			return 0, err
		}
		return T(n), inRange(n, low, high)
	}, decimal)
}

// counted is a time that Redis gives as a bare number of units.
func counted(field *time.Duration, syntax string, unit time.Duration, low, high int64) value {
	return scalar(field, syntax, func(word string) (time.Duration, error) {
		n, err := parseInteger(word, low, high)
		return time.Duration(min(n, maxInt64/int64(unit))) * unit, err
	}, func(d time.Duration) string { return decimal(int64(d / unit)) })
}

func seconds(field *time.Duration, low int64) value {
	return counted(field, "SECONDS", time.Second, low, maxInt32)
}

// duration is a time with its unit, as Warmfront's own directives take it.
func duration(field *time.Duration, low time.Duration) value {
	return scalar(field, "DURATION", func(word string) (time.Duration, error) {
		d, err := time.ParseDuration(strings.ToLower(word))
		if err != nil {
			return 0, errors.New("argument must be a time with its unit, such as 250ms or 5s")
		}
		if d < low {
			return 0, fmt.Errorf("argument must be at least %v", low)
		}
		return d, nil
	}, time.Duration.String)
}

func parseChoice[T ~string](word string, choices ...T) (T, error) {
	choice := T(strings.ToLower(word))
	if !slices.Contains(choices, choice) {
		return "", fmt.Errorf("argument(s) must be one of the following: %s", joinChoices(choices, ", "))
	}
	return choice, nil
}

func joinChoices[T ~string](choices []T, separator string) string {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return strings.Join(names, separator)
}

func oneOf[T ~string](field *T, choices ...T) value {
	parse := func(word string) (T, error) { return parseChoice(word, choices...) }
	return scalar(field, joinChoices(choices, "|"), parse, verbatim)
}

// isBlank reports whether words is the "" that empties a list.
func isBlank(words []string) bool { return len(words) == 0 || len(words) == 1 && words[0] == "" }

// wholeLine is the width of a list item that takes all the arguments of its line.
const wholeLine = 0

// item is an element of a repeatable directive.
type item interface{ words() []string }

// repeated is a list to which each line adds items of width arguments.
func repeated[T item](field *[]T, syntax string, width int, parse func([]string) (T, error)) value {
	set := func(words []string) error {
		if isBlank(words) {
			*field = nil
			return nil
		}
		step := width
		if width == wholeLine {
			step = len(words)
		}
		if len(words)%step != 0 {
			return fmt.Errorf("%w: expected %s", errArgumentCount, syntax)
		}
		list := slices.Clip(*field) // an older Settings may share the array
		for chunk := range slices.Chunk(words, step) {
			parsed, err := parse(chunk)
			if err != nil {
				return err
			}
			list = append(list, parsed)
		}
		*field = list
		return nil
	}
	lines := func() (lines [][]string) {
		for _, element := range *field {
			lines = append(lines, element.words())
		}
		return lines
	}
	return value{syntax: syntax, multiword: true, set: set, lines: lines, clear: func() { *field = nil }}
}

// wordList is several words on one line, separated by spaces or commas.
func wordList(field *[]string, syntax string, check func(string) error) value {
	set := func(words []string) error {
		list := strings.Fields(strings.ReplaceAll(strings.Join(words, " "), ",", " "))
		for _, word := range list {
			if err := check(word); err != nil {
				return err
			}
		}
		*field = list
		return nil
	}
	return value{syntax: syntax, multiword: true, set: set, lines: func() [][]string { return [][]string{*field} }}
}

// optional is one of some choices, or empty.
func optional[T ~string](field *T, syntax string, choices ...T) value {
	return scalar(field, syntax, func(word string) (T, error) {
		if word == "" {
			return "", nil
		}
		return parseChoice(word, choices...)
	}, verbatim)
}
