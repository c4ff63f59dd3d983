package lua

import (
	"strconv"
	"strings"

	"warmfront/internal/command/dialect"
	"warmfront/internal/command/num"
	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
	"warmfront/internal/net/resp"
)

// maxReplyDepth ends cyclic tables, and keeps a reply within what a proxy relays.
const maxReplyDepth = 1000

// replyWriter turns a script's result into a reply. It ignores metamethods.
type replyWriter struct {
	machine     *vm.Machine
	out         *resp.Writer
	level       dialect.Level
	scriptRESP3 bool // the script chose RESP3, so its booleans are real ones
}

func (w replyWriter) value(value vm.Value, depth int) {
	w.machine.Work(1)
	switch value := value.(type) {
	case vm.String:
		w.out.BulkString(w.reserved(value))
	case vm.Number:
		w.out.Int(cnum.Int64(float64(value)))
	case vm.Bool:
		switch {
		case w.scriptRESP3:
			w.out.Bool(bool(value))
		case bool(value):
			w.out.Int(1)
		default:
			w.out.Null()
		}
	case *vm.Table:
		if depth == maxReplyDepth {
			panic(&vm.Error{Value: vm.String("reached lua stack limit")})
		}
		if !w.scalarTable(value) && !w.keyedTable(value, depth) {
			w.list(value, depth)
		}
	default:
		w.out.Null()
	}
}

// reserved accounts for a text that is about to be written.
func (w replyWriter) reserved(text vm.String) string {
	w.machine.Reserve(len(text))
	return string(text)
}

// scalarTable writes a table that stands for a single value, if it is one.
func (w replyWriter) scalarTable(table *vm.Table) bool {
	if text, ok := table.RawGetString("err").(vm.String); ok {
		w.out.Error(strings.TrimRight(cnum.UpToZero(w.reserved(text)), lineEnd))
		return true
	}
	if text, ok := table.RawGetString("ok").(vm.String); ok {
		w.out.Simple(cnum.UpToZero(w.reserved(text)))
		return true
	}
	if number, ok := table.RawGetString("double").(vm.Number); ok {
		w.out.DoubleText(num.AppendDouble(nil, float64(number), w.level))
		return true
	}
	if digits, ok := table.RawGetString("big_number").(vm.String); ok {
		w.bigNumber(oneLine(w.reserved(digits)))
		return true
	}
	verbatim, ok := table.RawGetString("verbatim_string").(*vm.Table)
	if !ok {
		return false
	}
	format, hasFormat := verbatim.RawGetString("format").(vm.String)
	text, hasText := verbatim.RawGetString("string").(vm.String)
	if hasFormat && hasText {
		w.verbatim(string(format), w.reserved(text))
	}
	return hasFormat && hasText
}

func oneLine(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r", " "), "\n", " ")
}

func (w replyWriter) bigNumber(digits string) {
	if !w.out.RESP3 {
		w.out.BulkString(digits)
		return
	}
	w.out.Raw([]byte(string(resp.KindBigNumber) + digits + lineEnd))
}

func (w replyWriter) verbatim(format, text string) {
	if !w.out.RESP3 {
		w.out.BulkString(text)
		return
	}
	format = cnum.UpToZero(format[:min(len(format), formatLength)])
	tag := format + strings.Repeat(" ", formatLength-len(format)) + ":"
	w.out.Raw([]byte(string(resp.KindVerbatim) + strconv.Itoa(len(tag)+len(text)) + lineEnd + tag))
	w.out.Buf = append(append(w.out.Buf, text...), lineEnd...)
}

// keyedTable writes a table that stands for a map or a set, if it is one.
func (w replyWriter) keyedTable(table *vm.Table, depth int) bool {
	entries, isMap := table.RawGetString("map").(*vm.Table)
	if !isMap {
		var isSet bool
		if entries, isSet = table.RawGetString("set").(*vm.Table); !isSet {
			return false
		}
	}
	count := 0
	for range w.machine.Pairs(entries) {
		count++
	}
	if isMap {
		w.out.Map(count)
	} else {
		w.out.Set(count)
	}
	for key, value := range w.machine.Pairs(entries) {
		if w.value(key, depth+1); isMap {
			w.value(value, depth+1)
		}
	}
	return true
}

// list writes the items before the first nil.
func (w replyWriter) list(table *vm.Table, depth int) {
	count := 0
	for !vm.IsNil(vm.Item(table, count+1)) {
		count++
	}
	w.out.Array(count)
	for index := range count {
		w.value(vm.Item(table, index+1), depth+1)
	}
}
