package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Misfit is a key that the taking server cannot hold. It stays whole where it is.
type Misfit struct {
	Key, Reason string
	// FieldTTL says that it would fit without its fields' expiry.
	FieldTTL bool
}

func (m *Misfit) Error() string {
	return fmt.Sprintf("it cannot hold the key %.128q, %s", m.Key, m.Reason)
}

func keysOf(misfits []*Misfit) (keys []string) {
	for _, misfit := range misfits {
		keys = append(keys, misfit.Key)
	}
	return keys
}

// Fit learns, by asking, in what form one server takes another's values. Each question is
// asked once, so it must not outlive a run of either. Any goroutine may use it.
type Fit struct {
	// Limits is those of the taker's replicas.
	Limits topology.Limits
	// DropFieldTTLs lets fields lose an expiry that the taker cannot hold.
	DropFieldTTLs bool

	targets         memo[form, rdb.Version]
	longestPayload  memo[struct{}, int64]
	latestTaken     memo[struct{}, int64]
	latestGiven     memo[struct{}, int64]
	clockSkew       memo[struct{}, int64]
	deadlinesDenied memo[struct{}, bool]
}

// memo keeps answers. Several goroutines may ask one question at first, and none waits for another.
type memo[Question comparable, Answer rdb.Version | int64 | bool] struct {
	mu      sync.Mutex
	answers map[Question]Answer
}

func (m *memo[Question, Answer]) get(question Question, ask func() (Answer, error)) (answer Answer, err error) {
	m.mu.Lock()
	answer, known := m.answers[question]
	m.mu.Unlock()
	if known {
		return answer, nil
	}
	if answer, err = ask(); err != nil {
		return answer, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.answers == nil {
		m.answers = map[Question]Answer{}
	}
	m.answers[question] = answer
	return answer, nil
}

// form is what decides whether a server reads a payload.
type form struct {
	version rdb.Version
	layout  rdb.Type
	first   byte   // tells apart the layouts that package rdb does not know
	module  uint64 // the type's name and the version of its encoding
}

func formOf(payload []byte) form {
	p, err := rdb.PeekPayload(payload)
	if err != nil {
		return form{}
	}
	f := form{version: p.Version, layout: p.Layout, first: payload[0]}
	if p.Layout.IsModule() {
		f.module = rdb.NewDecoder(p.Value).Length()
	}
	return f
}

// HasFieldTTLs reports whether a DUMP payload is of a hash whose fields expire.
func HasFieldTTLs(payload []byte) bool { return formOf(payload).layout.HasFieldTTLs() }

// Besides the versions to which a form may be converted, there are these two answers.
const (
	asItIs   rdb.Version = 0
	noTarget rdb.Version = math.MaxUint16
)

// errBadValue means that a server knows a payload's version, and refuses what is in it.
// That may be peculiar to one value, so it is not remembered.
var errBadValue = errors.New("the value is refused")

// errNameTaken means that a trial has shown nothing, and that RESTORE will write nothing either.
var errNameTaken = errors.New("the key exists")

// adapt returns the values that can go by RESTORE, with payloads that the taker reads, and why the others cannot.
func (f *Fit) adapt(ctx context.Context, from, to node.Conn, values []dumped) (ready []dumped, left []*Misfit, err error) {
	ready = make([]dumped, 0, len(values))
	for _, value := range values {
		err := f.adaptValue(ctx, from, to, &value)
		if misfit, ok := errors.AsType[*Misfit](err); ok {
			left = append(left, misfit)
		} else if err != nil {
			return nil, nil, err
		} else {
			ready = append(ready, value)
		}
	}
	return ready, left, nil
}

func (f *Fit) adaptValue(ctx context.Context, from, to node.Conn, value *dumped) error {
	shape := formOf(value.payload)
	if shape.layout.IsModule() && f.Limits.NoModules {
		return &Misfit{Key: value.key, Reason: "which is of a module's type, as one of its replicas lacks a module"}
	}
	if shape.layout.HasFieldTTLs() {
		if carry, err := f.deadlinesCarry(ctx, from, to, value.payload); err != nil {
			return err
		} else if !carry {
			return unreadable(value)
		}
	}
	if err := f.checkLength(ctx, to, value); err != nil {
		return err
	}
	target, err := f.targets.get(shape, func() (rdb.Version, error) { return f.findTarget(ctx, to, shape, value) })
	switch {
	case errors.Is(err, errBadValue), err == nil && target == noTarget:
		return unreadable(value)
	case errors.Is(err, errNameTaken):
		return nil
	case err != nil, target == asItIs:
		return err
	}
	converted, err := rdb.Convert(value.payload, target)
	if err != nil {
		return unreadable(value)
	}
	value.payload = converted
	return f.checkLength(ctx, to, value)
}

// findTarget tries a payload as it is, and then in each version that could hold it, the one that loses least first.
func (f *Fit) findTarget(ctx context.Context, to node.Conn, shape form, value *dumped) (target rdb.Version, failure error) {
	targets := []rdb.Version{asItIs, rdb.Version72, rdb.Version70, rdb.Version62}
	if shape.layout.HasFieldTTLs() {
		targets = []rdb.Version{asItIs, rdb.Version74, rdb.VersionValkey9}
	}
	for _, target := range targets {
		candidate, version, err := value.payload, shape.version, error(nil)
		if target != asItIs {
			if target.Reads(shape.version) {
				continue
			}
			candidate, err = rdb.Convert(value.payload, target)
			version = target
		}
		if err != nil || !f.Limits.Allows(version) {
			continue
		}
		commands := trial(candidate)
		replies, err := to.Do(ctx, commands...)
		if err == nil && node.Refuses(replies[0], "NOPERM") { // a forced move may have no hidden keys
			commands[0][1] = value.key
			replies, err = to.Do(ctx, commands[0])
		}
		switch {
		case err != nil:
			return noTarget, err
		case node.Refuses(replies[0], "BUSYKEY"):
			return asItIs, errNameTaken
		case !refusesPayload(replies[0]):
			return target, node.Check(commands[0], replies[0])
		case !refusesVersion(replies[0]):
			failure = errBadValue
		}
	}
	return noTarget, failure
}

// trial returns commands that make a server read a payload and keep nothing. The key has
// long expired, so it reaches no replica, which might not read it.
func trial(payload []byte) [][]string {
	key := PartialPrefix + rand.Text()
	return [][]string{{"RESTORE", key, "1", string(payload), "ABSTTL"}, {"UNLINK", key}}
}

func refusesVersion(reply resp.Value) bool { return node.Refuses(reply, "DUMP payload version") }

func refusesPayload(reply resp.Value) bool {
	return refusesVersion(reply) || node.Refuses(reply, "Bad data format")
}

func unreadable(value *dumped) *Misfit {
	shape := formOf(value.payload)
	if shape.layout.IsModule() {
		return &Misfit{Key: value.key, Reason: "which is of the module type " + moduleType(shape.module) + "; load that module, in a release that is no older"}
	}
	return &Misfit{Key: value.key, Reason: fmt.Sprintf("which needs the DUMP format %v; upgrade it", shape.version)}
}

// moduleType returns the name in a type's id: nine letters of six bits, above ten bits of version.
func moduleType(id uint64) string {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	var name []byte
	for shift := 58; shift >= 10; shift -= 6 {
		name = append(name, alphabet[id>>shift&63])
	}
	return string(name)
}

// A server cuts the connection that sends it more than it accepts. These are the least that
// it can be set to accept, and the usual setting.
const (
	surePayload  = 1<<20 - 1<<10
	usualPayload = 512 << 20
)

func (f *Fit) checkLength(ctx context.Context, to node.Conn, value *dumped) error {
	length := int64(len(value.payload) + len(value.key))
	if length <= surePayload {
		return nil
	}
	longest, err := f.longest(ctx, to)
	if err == nil && length > longest {
		return &Misfit{Key: value.key, Reason: fmt.Sprintf("which must go in one piece of %s; raise its proto-max-bulk-len and client-query-buffer-limit", info.HumanBytes(length))}
	}
	return err
}

func (f *Fit) longest(ctx context.Context, to node.Conn) (int64, error) {
	return f.longestPayload.get(struct{}{}, func() (int64, error) { return longestPayload(ctx, to) })
}

func longestPayload(ctx context.Context, conn node.Conn) (longest int64, err error) {
	replies, err := conn.Do(ctx, []string{"CONFIG", "GET", "proto-max-bulk-len"}, []string{"CONFIG", "GET", "client-query-buffer-limit"})
	if err != nil {
		return 0, err
	}
	limits := [2]int64{usualPayload, math.MaxInt64}
	for i, reply := range replies {
		if setting := texts(reply); len(setting) == 2 {
			if limit, err := strconv.ParseInt(setting[1], 10, 64); err == nil && limit > 0 {
				limits[i] = limit
			}
		}
	}
	const framing = 1 << 10
	return min(limits[0], limits[1]-framing), nil
}
