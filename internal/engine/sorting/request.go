package sorting

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
)

// request is the options of SORT.
type request struct {
	by   pattern
	gets []pattern // never empty

	unsorted, alpha, descending bool
	limit                       collection.Limit

	store  bool
	target []byte
}

func parseRequest(args [][]byte, mayStore bool) (r request, err error) {
	r.by, r.limit.Count = itself(), -1
	for len(args) > 0 && err == nil {
		used := 1
		switch option := args[0]; {
		case core.Is(option, "asc"):
			r.descending = false
		case core.Is(option, "desc"):
			r.descending = true
		case core.Is(option, "alpha"):
			r.alpha = true
		case len(args) >= 3 && core.Is(option, "limit"):
			r.limit, err = collection.ParseLimit(args[1], args[2])
			used = 3
		case len(args) >= 2 && mayStore && core.Is(option, "store"):
			r.store, r.target, used = true, args[1], 2
		case len(args) >= 2 && core.Is(option, "by"):
			r.by, used = parsePattern(args[1]), 2
			r.unsorted = r.unsorted || !r.by.hasStar
		case len(args) >= 2 && core.Is(option, "get"):
			r.gets, used = append(r.gets, parsePattern(args[1])), 2
		default:
			err = core.ErrSyntax
		}
		args = args[used:]
	}
	if len(r.gets) == 0 {
		r.gets = []pattern{itself()}
	}
	return r, err
}

// onlyElements reports whether the output is no more than the sorted elements.
func (r *request) onlyElements() bool { return len(r.gets) == 1 && r.gets[0].isElement }
