package hashes_test

import (
	"fmt"
	"maps"
	"strconv"
	"testing"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/test/testkit"
)

// modelField is a field of the naive twin. A deadline of -1 is none.
type modelField struct{ value, deadline int64 }

// fieldsOf reads the hash h as a client sees it.
func fieldsOf(t *testing.T, s *enginetest.Session) map[string]modelField {
	t.Helper()
	fields, pairs := map[string]modelField{}, s.Value("HGETALL", "h").Elems
	for i := 0; i < len(pairs); i += 2 {
		name := string(pairs[i].Str)
		value, _ := strconv.ParseInt(string(pairs[i+1].Str), 10, 64)
		fields[name] = modelField{value, s.Value("HPEXPIRETIME", "h", "FIELDS", "1", name).Elems[0].Int}
	}
	s.Expect("HLEN h", strconv.Itoa(len(fields)))
	return fields
}

func TestAHashAndItsReplicaAgreeWithAMap(t *testing.T) {
	for _, size := range []struct{ fields, packed int }{{8, 512}, {40, 20}, {600, 512}} {
		primary, replica, random := enginetest.New(t), enginetest.New(t), testkit.Rand(t)
		primary.Configure(func(o *core.Options) { o.HashMaxListpackEntries = size.packed })
		replica.Engine.SetReplica(true)
		stream := replica.Connect()
		stream.Client.Replay = true
		primary.Engine.Hooks.Propagate = func(effect core.Effect) { stream.Replay(effect.Command) }
		twin := map[string]modelField{}
		for step := range 5000 {
			// Deadlines are odd and the clock is even, so that no field is met in its last millisecond.
			name, deadline := strconv.Itoa(random.IntN(size.fields)), primary.Engine.Now()+1+2*random.Int64N(500)
			field, exists := twin[name]
			if !exists {
				field.deadline = -1
			}
			switch random.IntN(8) {
			case 0:
				primary.Expect("HSET h "+name+" 7", map[bool]string{true: "0", false: "1"}[exists])
				field, exists = modelField{7, -1}, true
			case 1:
				field.value, exists = field.value+1, true
				primary.Expect("HINCRBY h "+name+" 1", fmt.Sprint(field.value))
			case 2:
				primary.Do("HSETEX h KEEPTTL FIELDS 1 " + name + " 3")
				field.value, exists = 3, true
			case 3:
				primary.Do("HGETDEL h FIELDS 1 " + name)
				exists = false
			case 4:
				primary.Do(fmt.Sprintf("HPEXPIREAT h %d FIELDS 1 %s", deadline, name))
				field.deadline = deadline
			case 5:
				primary.Do("HPERSIST h FIELDS 1 " + name)
				field.deadline = -1
			default:
				primary.Do(fmt.Sprintf("HSETEX h PXAT %d FIELDS 1 %s 5", deadline, name))
				field, exists = modelField{5, deadline}, true
			}
			if twin[name] = field; !exists {
				delete(twin, name)
			}
			if random.IntN(size.fields) != 0 {
				continue
			}
			primary.Advance(2 * time.Duration(random.IntN(400)) * time.Millisecond)
			replica.Engine.SetTime(primary.Engine.Now())
			maps.DeleteFunc(twin, func(_ string, f modelField) bool { return f.deadline > 0 && f.deadline < primary.Engine.Now() })
			if got := fieldsOf(t, replica.Session); !maps.Equal(got, twin) {
				t.Fatalf("%v, step %d: the replica has %v, want %v", size, step, got, twin)
			}
			if random.IntN(3) == 0 && !maps.Equal(fieldsOf(t, primary.Session), twin) {
				t.Fatalf("%v, step %d: the primary has %v, want %v", size, step, fieldsOf(t, primary.Session), twin)
			}
		}
	}
}
